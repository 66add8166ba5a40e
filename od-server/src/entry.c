/* The entries of each type: their widths, ranges and bytes. */
#include "server.h"

#include <float.h>
#include <string.h>

_Static_assert(sizeof(double) == sizeof(uint64_t), "an f64 must be a double");

enum { W = SETTABLE, OPTION = SETTABLE | IF_WRITABLE, BOOL = 1 | IS_BOOL };

static const uint8_t layouts[][SUB_INDEX_END - VALUE] = {
    [ODS_VERSION] = {1, 1, 1},
    [ODS_STRING] = {VARIABLE},
    [ODS_DATA] = {2 | OPTION, 2, VARIABLE | OPTION, BOOL},
    [ODS_ERROR] = {4, VARIABLE, 1, 1},
    [ODS_STATE] = {4},
    [ODS_COMMAND] = {4 | W, 4},
    [ODS_DAC] = {4 | W, 1, 1, 8, 8, 4, 4},
    [ODS_ADC] = {8, 1, 1, 8, 8, 8, 8},
    [ODS_TRIP_MONITOR] = {8 | W, 8 | W, BOOL | W, 2, 1},
    [ODS_DELTA_MONITOR] = {8 | W, BOOL | W, BOOL, 2, 8},
    [ODS_GROUP_SWITCH] = {4 | W, 4},
    [ODS_NUMBER_SWITCH] = {2 | W, 2},
    [ODS_CONFIGURATION] = {4 | OPTION},
    [ODS_FLOAT64] = {8 | OPTION},
    [ODS_ID8] = {2, 2, VARIABLE, BOOL},
    [ODS_ID16] = {2, 2, VARIABLE, BOOL},
    [ODS_APPLICATION] = {1, VARIABLE, 1 | W, 1, 1, 1, 1, 1},
};

unsigned odsi_layout(const ods_object *object, unsigned sub_index)
{
    if (sub_index < VALUE) {
        return sub_index == TYPE ? 1 : VARIABLE;
    }
    if (object->entry[TYPE] == RANGE_END || sub_index >= SUB_INDEX_END) {
        return 0;
    }
    const unsigned layout = layouts[object->def->type][sub_index - VALUE];
    return (layout & IF_WRITABLE) && !object->def->writable ? layout & ~(unsigned)SETTABLE : layout;
}

size_t odsi_entry_length(const ods_object *object, unsigned sub_index)
{
    const unsigned width = odsi_layout(object, sub_index) & WIDTH;
    return sub_index == NAME ? strlen(object->def->name) + 1 : width == VARIABLE ? object->length : width;
}

uint8_t *odsi_write_entry(uint8_t *to, const ods_object *object, unsigned sub_index)
{
    const size_t length = odsi_entry_length(object, sub_index);
    if ((odsi_layout(object, sub_index) & WIDTH) != VARIABLE) {
        return odsi_write(to, object->entry[sub_index], length);
    }
    memcpy(to, sub_index == NAME ? (const void *)object->def->name : object->bytes, length);
    return to + length;
}

uint8_t *odsi_write(uint8_t *to, uint64_t number, size_t width)
{
    for (; width > 0; width--, number >>= 8) {
        *to++ = (uint8_t)number;
    }
    return to;
}

uint64_t odsi_read(const uint8_t *from, size_t width)
{
    uint64_t number = 0;
    while (width > 0) {
        number = number << 8 | from[--width];
    }
    return number;
}

uint64_t odsi_bits_of(double real)
{
    uint64_t bits;
    memcpy(&bits, &real, sizeof bits);
    return bits;
}

double odsi_real_of(uint64_t bits)
{
    double real;
    memcpy(&real, &bits, sizeof real);
    return real;
}

bool odsi_is_text(const char *text, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        if (text[i] < 0x20 || text[i] > 0x7E) {
            return false;
        }
    }
    return length <= LONGEST_TEXT;
}

static bool in_raw_range(const ods_object *linear, uint64_t raw)
{
    return raw >= linear->entry[LINEAR_RAW_MIN] && raw <= linear->entry[LINEAR_RAW_MAX];
}

bool odsi_in_range(const ods_object *object, unsigned sub_index, uint64_t value)
{
    switch (object->def->type) {
    case ODS_DATA:
        return value <= object->entry[ARRAY_MOST];
    case ODS_COMMAND:
        return value != NO_COMMAND;
    case ODS_APPLICATION:
        return value != NO_STEP;
    case ODS_DAC:
        return in_raw_range(object, value);
    case ODS_TRIP_MONITOR:
        return sub_index == TRIP_ENABLED || in_raw_range(object->adc, value);
    case ODS_DELTA_MONITOR:
        return sub_index == DELTA_ENABLED || object->entry[DELTA_ABSOLUTE] ||
               (odsi_real_of(value) >= 0 && odsi_real_of(value) <= DBL_MAX);
    case ODS_GROUP_SWITCH:
        return !(value & ~object->entry[SWITCH_LIMIT]);
    case ODS_NUMBER_SWITCH:
        return value <= object->entry[SWITCH_LIMIT];
    case ODS_STATE:
    case ODS_CONFIGURATION:
        return value <= UINT32_MAX;
    default:
        return true;
    }
}
