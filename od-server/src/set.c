/* A set from its acceptance to its confirmation, and a command to its end. */
#include "server.h"

#include <string.h>

bool odsi_is_asked(const ods_object *object, unsigned sub_index)
{
    return sub_index < SETTABLE_END && (object->set.entries >> sub_index & 1);
}

uint64_t ods_wanted(const ods_object *object, uint8_t sub_index)
{
    if (object->def->type == ODS_DATA && sub_index == ARRAY_COUNT && odsi_is_asked(object, ARRAY_ITEMS)) {
        return object->set.wanted[ARRAY_ITEMS];
    }
    return odsi_is_asked(object, sub_index) ? object->set.wanted[sub_index] : ods_get(object, sub_index);
}

double ods_wanted_real(const ods_object *object, uint8_t sub_index)
{
    return odsi_real_of(ods_wanted(object, sub_index));
}

const uint8_t *ods_wanted_bytes(const ods_object *object, size_t *length)
{
    if (object->def->type != ODS_DATA || !object->set.entries) {
        return ods_get_bytes(object, length);
    }
    *length = (size_t)ods_wanted(object, ARRAY_COUNT);
    return object->set.bytes;
}

static void close_set(ods_object *object, enum status status)
{
    ods_server *server = object->app->server;
    struct set *set = &object->set;
    for (unsigned sub_index = VALUE; set->asker && sub_index < SETTABLE_END; sub_index++) {
        if (odsi_is_asked(object, sub_index)) {
            uint8_t *to = odsi_write(server->output + HEAD_SIZE, set->operation[sub_index], 2);
            to = odsi_write_entry(odsi_write(to, status, 1), object, sub_index);
            odsi_send(server, set->asker, CONFIRMATION, set->id, to);
        }
    }
    set->stage = SET_NONE;
    set->entries = 0;
}

static void store_numbers(ods_object *object)
{
    bool changed = false;
    for (unsigned sub_index = VALUE; sub_index < SETTABLE_END; sub_index++) {
        if (odsi_is_asked(object, sub_index)) {
            changed |= odsi_change(object, sub_index, object->set.wanted[sub_index]);
        }
    }
    if (changed && object->adc) {
        odsi_restart_monitor(object);
    }
}

void ods_confirm(ods_object *object)
{
    if (object->set.stage != SET_OPEN) {
        return;
    }
    if (object->def->type == ODS_DATA) {
        ods_put_items(object, object->set.bytes, (size_t)ods_wanted(object, ARRAY_COUNT));
    } else {
        store_numbers(object);
    }
    close_set(object, DONE);
}

bool ods_confirm_as(ods_object *object, uint64_t value)
{
    if (!odsi_can_put(object, value)) {
        return false;
    }
    if (object->set.stage == SET_OPEN) {
        object->set.wanted[VALUE] = value;
        ods_confirm(object);
    }
    return true;
}

void ods_refuse(ods_object *object)
{
    if (object->set.stage == SET_OPEN) {
        close_set(object, REFUSED);
    }
}

void ods_finish(ods_object *command)
{
    if (command->def->type == ODS_COMMAND && command->entry[VALUE] != NO_COMMAND) {
        command->entry[COMMAND_PREVIOUS] = command->entry[VALUE];
        odsi_announce(command, COMMAND_PREVIOUS);
        odsi_change(command, VALUE, NO_COMMAND);
    }
}

static void take_command(ods_object *command)
{
    const uint64_t before = command->entry[VALUE];
    ods_confirm(command);
    if (!command->def->hooks.apply || (before == NO_COMMAND && command->entry[VALUE] == 0)) {
        ods_finish(command);
    } else if (before != 0) {
        command->def->hooks.apply(command);
    }
}

void odsi_apply(ods_object *object)
{
    object->set.stage = SET_OPEN;
    if (!odsi_takes_sets(object->app)) {
        ods_refuse(object); /* the hook of an earlier set has shut it down */
    } else if (object->def->type == ODS_COMMAND) {
        take_command(object);
    } else if (object->def->type == ODS_APPLICATION) {
        ods_confirm(object);
        odsi_obey(object);
    } else if (object->def->hooks.apply) {
        object->def->hooks.apply(object);
    } else {
        ods_confirm(object);
    }
}
