/* From a row of a table to an object, with the checks that keep a dictionary well formed. */
#include "server.h"

#include <float.h>
#include <string.h>

enum { LAST_UNIT = 33 };

const char odsi_no_memory[] = "the memory is too small";

void *odsi_take(struct pool *pool, size_t count, size_t size)
{
    const size_t padding = -(uintptr_t)pool->next % _Alignof(max_align_t);
    if (padding > pool->left || count > (pool->left - padding) / size) {
        return NULL;
    }
    uint8_t *taken = pool->next + padding;
    pool->next = taken + count * size;
    pool->left -= padding + count * size;
    return memset(taken, 0, count * size);
}

static void fill_version(uint64_t *entry, ods_version version)
{
    entry[0] = version.major;
    entry[1] = version.minor;
    entry[2] = version.build;
}

static const char *fill_text(ods_object *object, const char *text, size_t most, struct pool *pool)
{
    if (!text || !odsi_is_text(text, strlen(text))) {
        return "a text must be at most 255 printable ASCII characters";
    }
    object->length = strlen(text) + 1;
    object->bytes = odsi_take(pool, most < object->length ? object->length : most + 1, 1);
    if (!object->bytes) {
        return odsi_no_memory;
    }
    memcpy(object->bytes, text, object->length);
    return NULL;
}

static const char *fill_array(ods_object *object, struct pool *pool)
{
    const ods_def *def = object->def;
    const size_t width = def->type == ODS_ID16 ? 2 : 1;
    if (def->array.most > UINT16_MAX / width) {
        return "it could be longer than 65535 bytes";
    }
    object->entry[ARRAY_MOST] = def->array.most;
    object->entry[ARRAY_CHANGED] = true;
    object->bytes = odsi_take(pool, def->array.most, width);
    object->set.bytes = odsi_take(pool, def->writable ? def->array.most : 0, width);
    if (!object->bytes || !object->set.bytes) {
        return odsi_no_memory;
    }
    if (def->array.count && !def->array.items) {
        return "it has a count but no items";
    }
    return ods_put_items(object, def->array.items, def->array.count) ? NULL : "it has more items than `most`";
}

static bool is_finite(double value)
{
    return value >= -DBL_MAX && value <= DBL_MAX;
}

static const char *fill_linear(ods_object *object)
{
    const ods_def *def = object->def;
    const unsigned widest = def->type == ODS_DAC ? 32 : 64;
    object->entry[LINEAR_UNIT] = def->linear.unit;
    object->entry[LINEAR_BITS] = def->linear.bits;
    object->entry[LINEAR_MIN] = odsi_bits_of(def->linear.min);
    object->entry[LINEAR_MAX] = odsi_bits_of(def->linear.max);
    object->entry[LINEAR_RAW_MIN] = def->linear.raw_min;
    object->entry[LINEAR_RAW_MAX] = def->linear.raw_max;
    if (def->linear.raw_max <= def->linear.raw_min) {
        return "`raw_max` must be above `raw_min`";
    }
    if (def->linear.bits < 1 || def->linear.bits > widest || def->linear.raw_max >> (def->linear.bits - 1) > 1) {
        return "`bits` must hold `raw_max`, and be at most 32 for a DAC and 64 for an ADC";
    }
    if (!is_finite(def->linear.max - def->linear.min) || def->linear.min == def->linear.max) {
        return "`min` and `max` must be finite, and differ";
    }
    return def->linear.unit > LAST_UNIT ? "the unit must be 0 to 33" : NULL;
}

static const char *fill_application(ods_object *object, struct pool *pool)
{
    const ods_application *def = object->governed->def;
    object->entry[APP_ID] = def->id;
    object->entry[APP_COMMAND] = NO_STEP;
    object->entry[APP_STATUS] = def->active ? ACTIVE : NONE;
    fill_version(object->entry + APP_VERSION, def->version);
    return fill_text(object, def->protocols ? def->protocols : "", 0, pool);
}

static const char *fill_entries(ods_object *object, struct pool *pool)
{
    const ods_def *def = object->def;
    const char *cause = NULL;
    switch (def->type) {
    case ODS_VERSION:
        fill_version(object->entry + VALUE, def->version);
        return NULL;
    case ODS_STRING:
        return fill_text(object, def->string.text, def->string.most, pool);
    case ODS_DATA:
    case ODS_ID8:
    case ODS_ID16:
        return fill_array(object, pool);
    case ODS_ERROR:
        object->length = 4 * (size_t)def->history;
        object->bytes = odsi_take(pool, def->history, 4);
        return !def->history ? "`history` must be at least 1" : object->bytes ? NULL : odsi_no_memory;
    case ODS_COMMAND:
        object->entry[VALUE] = object->entry[COMMAND_PREVIOUS] = NO_COMMAND;
        return NULL;
    case ODS_FLOAT64:
        object->entry[VALUE] = odsi_bits_of(def->real);
        return NULL;
    case ODS_TRIP_MONITOR:
    case ODS_DELTA_MONITOR:
        return NULL;
    case ODS_APPLICATION:
        return object->governed ? fill_application(object, pool) : "only the library makes application objects";
    case ODS_DAC:
    case ODS_ADC:
        cause = fill_linear(object);
        break;
    case ODS_GROUP_SWITCH:
    case ODS_NUMBER_SWITCH:
        object->entry[SWITCH_LIMIT] = def->type == ODS_GROUP_SWITCH ? def->mask : def->highest;
        break;
    case ODS_STATE:
    case ODS_CONFIGURATION:
        break;
    default:
        return "the type is unknown";
    }
    object->entry[VALUE] = def->value;
    return cause ? cause : odsi_in_range(object, VALUE, def->value) ? NULL : "the value is out of range";
}

/* Of a reply with all of the object's entries, when it is at its longest. */
static uint32_t longest_reply(const ods_object *object)
{
    const ods_def *def = object->def;
    uint32_t length = REPLY_HEAD_SIZE;
    for (unsigned sub_index = 0; odsi_layout(object, sub_index); sub_index++) {
        length += 2 + (uint32_t)odsi_entry_length(object, sub_index);
    }
    if (def->type == ODS_DATA || def->type == ODS_ID8 || def->type == ODS_ID16) {
        length += (uint32_t)(def->array.most - def->array.count) * (def->type == ODS_ID16 ? 2 : 1);
    } else if (def->type == ODS_STRING && def->string.most >= object->length) {
        length += def->string.most + 1 - (uint32_t)object->length;
    }
    return length;
}

const char *odsi_fill(ods_object *object, struct pool *pool)
{
    const ods_def *def = object->def;
    if (!def->name || !def->name[0] || !odsi_is_text(def->name, strlen(def->name))) {
        return "a name must be 1 to 255 printable ASCII characters";
    }
    for (const ods_object *other = object->app->objects; other < object; other++) {
        if (other->def->type == def->type && def->type && strcmp(other->def->name, def->name) == 0) {
            return "another object of its type has this name";
        }
    }
    object->entry[TYPE] = def->type;
    const char *cause = fill_entries(object, pool);
    if (!cause && longest_reply(object) > object->app->server->board->limit) {
        return "its entries do not fit in one reply";
    }
    return cause;
}

const char *odsi_bind_monitor(ods_object *monitor)
{
    const ods_def *def = monitor->def;
    const struct app *app = monitor->app;
    monitor->adc = def->monitor.adc ? ods_find(app->server, app->def->id, ODS_ADC, def->monitor.adc) : NULL;
    if (!monitor->adc) {
        return "its application has no such ADC";
    }
    uint64_t *entry = monitor->entry;
    entry[MONITOR_ADC] = monitor->adc->index;
    if (def->type == ODS_TRIP_MONITOR) {
        entry[TRIP_LOWER] = def->monitor.lower;
        entry[TRIP_UPPER] = def->monitor.upper;
        entry[TRIP_ENABLED] = def->monitor.enabled;
        if (entry[TRIP_LOWER] > entry[TRIP_UPPER] || !odsi_in_range(monitor, TRIP_LOWER, entry[TRIP_LOWER]) ||
            !odsi_in_range(monitor, TRIP_UPPER, entry[TRIP_UPPER])) {
            return "the levels must be in order, and in the range of its ADC";
        }
    } else {
        entry[VALUE] = def->monitor.absolute ? def->monitor.steps : odsi_bits_of(def->monitor.part);
        entry[DELTA_ENABLED] = def->monitor.enabled;
        entry[DELTA_ABSOLUTE] = def->monitor.absolute;
        if (!odsi_in_range(monitor, VALUE, entry[VALUE])) {
            return "`part` must be finite and at least 0";
        }
    }
    odsi_restart_monitor(monitor);
    return NULL;
}
