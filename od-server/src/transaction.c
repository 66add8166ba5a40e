/* A transaction is walked several times, as there is no memory for a list of its operations. */
#include "server.h"

#include <string.h>

enum { GET = 1, SET, GET_SIZE = 5, SET_HEAD_SIZE = 7 };

struct transaction {
    ods_server *server;
    struct connection *connection;
    uint32_t id;
    const uint8_t *payload;
    size_t length;
    unsigned failed;
    size_t reply_length;
    uint8_t *reply_end;
};

struct operation {
    unsigned number;
    bool is_set;
    struct app *app;
    ods_object *object;
    unsigned sub_index;
    const uint8_t *value;
    size_t length;
};

typedef enum status visitor(struct transaction *transaction, const struct operation *operation);

static ods_object *object_at(const struct app *app, unsigned index)
{
    for (size_t i = 0; app && i < app->count; i++) {
        if (app->objects[i].index == index) {
            return &app->objects[i];
        }
    }
    return NULL;
}

/* Gives the operation's size, or 0 if it is malformed. */
static size_t parse(const ods_server *server, const uint8_t *bytes, size_t left, struct operation *operation)
{
    operation->is_set = bytes[0] == SET;
    const size_t head = operation->is_set ? SET_HEAD_SIZE : GET_SIZE;
    if ((bytes[0] != GET && bytes[0] != SET) || left < head) {
        return 0;
    }
    operation->app = odsi_find_app(server, bytes[1]);
    operation->object = object_at(operation->app, (unsigned)odsi_read(bytes + 2, 2));
    operation->sub_index = bytes[4];
    operation->value = bytes + head;
    operation->length = operation->is_set ? (size_t)odsi_read(bytes + GET_SIZE, 2) : 0;
    return operation->length <= left - head ? head + operation->length : 0;
}

/* Stops at the first failure, and notes its operation. */
static enum status walk(struct transaction *transaction, visitor *visit)
{
    struct operation operation = {0};
    for (size_t at = 0; at < transaction->length; operation.number++) {
        const size_t size = parse(transaction->server, transaction->payload + at, transaction->length - at, &operation);
        const enum status status = !size ? MALFORMED : visit ? visit(transaction, &operation) : DONE;
        if (status != DONE) {
            transaction->failed = operation.number;
            return status;
        }
        at += size;
    }
    return DONE;
}

static bool is_busy(const ods_object *object, uint64_t value)
{
    return object->set.stage == SET_OPEN ||
           (object->def->type == ODS_COMMAND && object->entry[VALUE] != NO_COMMAND && value != 0) ||
           (object->def->type == ODS_APPLICATION && object->entry[APP_COMMAND] != NO_STEP);
}

static enum status check_set(const struct operation *operation, unsigned layout, uint64_t value)
{
    const ods_object *object = operation->object;
    if (object->set.stage == SET_CHECKING && odsi_is_asked(object, operation->sub_index)) {
        return MALFORMED;
    }
    if (!odsi_takes_sets(object->app)) {
        return REFUSED;
    }
    if (is_busy(object, value)) {
        return BUSY;
    }
    if (!(layout & IS_BOOL) && !odsi_in_range(object, operation->sub_index, value)) {
        return OUT_OF_RANGE;
    }
    const bool cancels = object->def->type == ODS_COMMAND && object->entry[VALUE] != NO_COMMAND;
    return cancels && !object->def->hooks.cancels ? REFUSED : DONE;
}

/* Keeps `set.bytes` as the data would stand. The wanted number of the bytes is their length. */
static void note_data(ods_object *data, const struct operation *operation)
{
    struct set *set = &data->set;
    if (operation->sub_index == ARRAY_ITEMS) {
        memcpy(set->bytes, operation->value, operation->length);
    } else if (!odsi_is_asked(data, ARRAY_ITEMS)) {
        memset(set->bytes, 0, (size_t)data->entry[ARRAY_MOST]);
        memcpy(set->bytes, data->bytes, data->length);
    }
}

static enum status note_set(struct transaction *transaction, const struct operation *operation, unsigned layout)
{
    const bool is_number = (layout & WIDTH) != VARIABLE;
    if (!(layout & SETTABLE)) {
        return NOT_WRITABLE;
    }
    if (is_number && operation->length != (layout & WIDTH)) {
        return WRONG_LENGTH;
    }
    const uint64_t value = is_number ? odsi_read(operation->value, operation->length) : operation->length;
    const enum status status = check_set(operation, layout, value);
    if (status != DONE) {
        return status;
    }
    struct set *set = &operation->object->set;
    set->stage = SET_CHECKING;
    set->entries |= 1U << operation->sub_index;
    set->wanted[operation->sub_index] = layout & IS_BOOL ? value != 0 : value;
    set->operation[operation->sub_index] = (uint16_t)operation->number;
    set->asker = transaction->connection;
    set->id = transaction->id;
    if (operation->object->def->type == ODS_DATA) {
        note_data(operation->object, operation);
    }
    return DONE;
}

static enum status check_alone(struct transaction *transaction, const struct operation *operation)
{
    if (!operation->app || odsi_is_hidden(operation->app)) {
        return NO_APPLICATION;
    }
    if (!operation->object) {
        return NO_INDEX;
    }
    const unsigned layout = odsi_layout(operation->object, operation->sub_index);
    if (!layout) {
        return NO_SUB_INDEX;
    }
    return operation->is_set ? note_set(transaction, operation, layout) : DONE;
}

static enum status check_together(struct transaction *transaction, const struct operation *operation)
{
    (void)transaction;
    const ods_object *object = operation->object;
    if (!operation->is_set) {
        return DONE;
    }
    if (object->def->type == ODS_TRIP_MONITOR && operation->sub_index != TRIP_ENABLED) {
        return ods_wanted(object, TRIP_LOWER) > ods_wanted(object, TRIP_UPPER) ? OUT_OF_RANGE : DONE;
    }
    if (object->def->type == ODS_DATA && odsi_is_asked(object, ARRAY_COUNT) && odsi_is_asked(object, ARRAY_ITEMS)) {
        return object->set.wanted[ARRAY_COUNT] != object->set.wanted[ARRAY_ITEMS] ? OUT_OF_RANGE : DONE;
    }
    return DONE;
}

static enum status ask_firmware(struct transaction *transaction, const struct operation *operation)
{
    (void)transaction;
    const ods_hooks *hooks = &operation->object->def->hooks;
    return operation->is_set && hooks->allows && !hooks->allows(operation->object) ? REFUSED : DONE;
}

static enum status write_result(struct transaction *transaction, const struct operation *operation)
{
    const size_t length = operation->is_set ? 0 : odsi_entry_length(operation->object, operation->sub_index);
    transaction->reply_length += 2 + length;
    if (transaction->reply_length > transaction->server->board->limit) {
        return TOO_LONG;
    }
    uint8_t *to = odsi_write(transaction->reply_end, length, 2);
    transaction->reply_end = operation->is_set ? to : odsi_write_entry(to, operation->object, operation->sub_index);
    return DONE;
}

static bool is_waiting(const struct operation *operation)
{
    return operation->object && operation->object->set.stage == SET_CHECKING;
}

static enum status forget(struct transaction *transaction, const struct operation *operation)
{
    (void)transaction;
    if (is_waiting(operation)) {
        operation->object->set.stage = SET_NONE;
        operation->object->set.entries = 0;
    }
    return DONE;
}

static enum status apply_any(struct transaction *transaction, const struct operation *operation)
{
    (void)transaction;
    if (operation->is_set && is_waiting(operation)) {
        odsi_apply(operation->object);
    }
    return DONE;
}

static enum status apply_within_applications(struct transaction *transaction, const struct operation *operation)
{
    return operation->object->def->type == ODS_APPLICATION ? DONE : apply_any(transaction, operation);
}

static enum status apply_values(struct transaction *transaction, const struct operation *operation)
{
    return operation->object->def->type == ODS_COMMAND ? DONE : apply_within_applications(transaction, operation);
}

void odsi_transact(ods_server *server, struct connection *connection, uint32_t id, const uint8_t *payload,
                   size_t length)
{
    struct transaction transaction = {server, connection, id, payload, length, .reply_length = REPLY_HEAD_SIZE};
    enum status status = length ? walk(&transaction, NULL) : MALFORMED;
    status = status == DONE ? walk(&transaction, check_alone) : status;
    status = status == DONE ? walk(&transaction, check_together) : status;
    status = status == DONE ? walk(&transaction, ask_firmware) : status;
    if (status == DONE) {
        transaction.reply_end = odsi_begin_reply(server, connection, DONE, 0);
        status = walk(&transaction, write_result);
    }
    if (status != DONE) {
        transaction.reply_end =
            odsi_begin_reply(server, connection, status, status == TOO_LONG ? 0 : transaction.failed);
    }
    /* A host that is not told of its sets must not get them either. */
    if (!odsi_send(server, connection, REPLY, id, transaction.reply_end) || status != DONE) {
        walk(&transaction, forget);
        return;
    }
    /* In this order a command sees the values that came with it, and a shutdown overtakes nothing. */
    walk(&transaction, apply_values);
    walk(&transaction, apply_within_applications);
    walk(&transaction, apply_any);
}
