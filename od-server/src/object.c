/* The firmware's access to its objects. */
#include "server.h"

#include <string.h>

struct app *odsi_find_app(const ods_server *server, unsigned id)
{
    for (size_t i = 0; i < server->app_count; i++) {
        if (server->apps[i].def->id == id) {
            return &server->apps[i];
        }
    }
    return NULL;
}

ods_object *ods_find(ods_server *server, uint8_t application, ods_type type, const char *name)
{
    const struct app *app = odsi_find_app(server, application);
    for (size_t i = 0; app && i < app->count; i++) {
        const ods_def *def = app->objects[i].def;
        if (def->type && (!type || def->type == type) && strcmp(def->name, name) == 0) {
            return &app->objects[i];
        }
    }
    return NULL;
}

const ods_def *ods_def_of(const ods_object *object)
{
    return object->def;
}

void *ods_context(const ods_object *object)
{
    return object->app->server->context;
}

uint64_t ods_get(const ods_object *object, uint8_t sub_index)
{
    return sub_index < SUB_INDEX_END ? object->entry[sub_index] : 0;
}

double ods_get_real(const ods_object *object, uint8_t sub_index)
{
    return odsi_real_of(ods_get(object, sub_index));
}

const uint8_t *ods_get_bytes(const ods_object *object, size_t *length)
{
    *length = object->length;
    return object->bytes;
}

bool odsi_change(ods_object *object, unsigned sub_index, uint64_t value)
{
    if (object->entry[sub_index] == value) {
        return false;
    }
    object->entry[sub_index] = value;
    odsi_announce(object, sub_index);
    return true;
}

bool odsi_can_put(const ods_object *object, uint64_t value)
{
    switch (object->def->type) {
    case ODS_STATE:
    case ODS_DAC:
    case ODS_ADC:
    case ODS_GROUP_SWITCH:
    case ODS_NUMBER_SWITCH:
    case ODS_CONFIGURATION:
        return odsi_in_range(object, VALUE, value);
    default:
        return false;
    }
}

bool ods_put(ods_object *object, uint64_t value)
{
    if (!odsi_can_put(object, value)) {
        return false;
    }
    if (object->def->type == ODS_ADC) {
        object->entry[VALUE] = value;
        odsi_run_monitors(object);
    } else {
        odsi_change(object, VALUE, value);
    }
    return true;
}

bool ods_put_real(ods_object *object, double value)
{
    if (object->def->type != ODS_FLOAT64) {
        return false;
    }
    odsi_change(object, VALUE, odsi_bits_of(value));
    return true;
}

static bool put_text(ods_object *string, const char *text, size_t count)
{
    const ods_def *def = string->def;
    if ((count > def->string.most && count > strlen(def->string.text)) || !odsi_is_text(text, count)) {
        return false;
    }
    if (string->length != count + 1 || memcmp(string->bytes, text, count) != 0) {
        memmove(string->bytes, text, count);
        string->bytes[count] = 0;
        string->length = count + 1;
        odsi_announce(string, VALUE);
    }
    return true;
}

bool ods_put_items(ods_object *object, const void *items, size_t count)
{
    const ods_type type = object->def->type;
    if (type == ODS_STRING) {
        return put_text(object, count ? items : "", count);
    }
    if ((type != ODS_DATA && type != ODS_ID8 && type != ODS_ID16) || count > object->entry[ARRAY_MOST]) {
        return false;
    }
    const size_t width = type == ODS_ID16 ? 2 : 1;
    for (size_t i = 0; i < count; i++) {
        const unsigned item = width == 2 ? ((const uint16_t *)items)[i] : ((const uint8_t *)items)[i];
        odsi_write(object->bytes + i * width, item, width);
    }
    object->entry[ARRAY_COUNT] = count;
    object->length = count * width;
    odsi_announce(object, ARRAY_CHANGED);
    return true;
}

bool ods_raise(ods_object *error, uint32_t code)
{
    if (error->def->type != ODS_ERROR || code >> 24 > 1) {
        return false;
    }
    if (code == 0) {
        odsi_change(error, VALUE, 0);
        return true;
    }
    const unsigned size = error->def->history;
    const unsigned oldest = (unsigned)error->entry[ERROR_OLDEST];
    const unsigned count = (unsigned)error->entry[ERROR_COUNT];
    odsi_write(error->bytes + 4 * ((oldest + count) % size), code, 4);
    if (count < size) {
        error->entry[ERROR_COUNT]++;
    } else {
        error->entry[ERROR_OLDEST] = (oldest + 1) % size;
    }
    error->entry[VALUE] = code;
    odsi_announce(error, VALUE);
    return true;
}

uint32_t ods_wide_code(uint32_t value)
{
    return UINT32_C(1) << 24 | (value & 0xFFFFFF);
}

uint32_t ods_reference_code(const ods_object *culprit, uint8_t value)
{
    return (uint32_t)culprit->index << 8 | value;
}
