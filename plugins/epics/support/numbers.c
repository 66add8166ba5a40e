/* The records that hold a whole number: masks, and the state tables of mbbi and mbbo. */
#include "records/mapping.h"
#include "support/binding.h"

#include <math.h>

enum { UNKNOWN_STATE = 65535 };

static const struct flaw no_fit = {HWT_INVALID, "the value does not fit the record"};

hwt_value plain_number(hwt_value value)
{
    return value.type == HWT_BOOL ? hwt_uint(value.b) : value.type == HWT_ENUM ? hwt_uint(value.u) : value;
}

double real_number(hwt_value value)
{
    value = plain_number(value);
    return value.type == HWT_FLOAT ? value.f : value.type == HWT_INT ? (double)value.i : (double)value.u;
}

bool passes_a_double(hwt_value number)
{
    return number.type == HWT_INT ? number.i > EXACT_IN_A_DOUBLE || number.i < -EXACT_IN_A_DOUBLE
                                  : number.type == HWT_UINT && number.u > EXACT_IN_A_DOUBLE;
}

static const epicsUInt32 *state_table(const struct binding *binding)
{
    return &FIELD(binding, ZRVL, epicsUInt32);
}

bool has_state_table(const struct binding *binding)
{
    for (size_t i = 0; binding->layout->family == MULTI_BIT && i < MAX_LABELS; i++) {
        if (state_table(binding)[i]) {
            return true;
        }
    }
    return false;
}

/* The unused end of a table is all zeroes, which must not pass for states. */
static bool is_state(const struct binding *binding, size_t state)
{
    return state < MAX_LABELS &&
           (state == 0 || state_table(binding)[state] || (&FIELD(binding, ZRST, char))[state * (MAX_LABEL + 1)]);
}

static struct flaw store_state(struct binding *binding, uint64_t raw)
{
    const bool has_table = has_state_table(binding);
    size_t state = has_table ? 0 : raw;
    while (has_table && state < MAX_LABELS && !(state_table(binding)[state] == raw && is_state(binding, state))) {
        state++;
    }
    /* With no states defined, VAL is a plain number. */
    const bool is_known = state < (FIELD(binding, SDEF, short) ? MAX_LABELS : UNKNOWN_STATE);
    FIELD(binding, VAL, epicsEnum16) = is_known ? (epicsEnum16)state : UNKNOWN_STATE;
    return is_known || FIELD(binding, UNSV, epicsEnum16)
               ? (struct flaw){0}
               : (struct flaw){HWT_INVALID, "no state of the record has this value"};
}

/* The top bit of an mbbiDirect is no sign, though its VAL is signed. */
static hwt_array val_of(const struct binding *binding)
{
    hwt_array val = field_as_array(binding->record, binding->layout->fields[FIELD_VAL]);
    if (binding->layout->family == DIRECT_BITS && (binding->link.mask || binding->described->type != HWT_INT)) {
        val.element = HWT_UINT32;
    }
    return val;
}

struct flaw number_store(struct binding *binding, hwt_value value)
{
    const enum family family = binding->layout->family;
    const struct device_link *link = &binding->link;
    const bool is_enum = value.type == HWT_ENUM;
    value = link->mask ? hwt_uint(plain_number(value).u & link->mask) : plain_number(value);
    if (family <= DIRECT_BITS) {
        FIELD(binding, RVAL, epicsUInt32) = (epicsUInt32)value.u;
        value.u >>= link->shift;
    }
    if (family == BINARY) {
        FIELD(binding, VAL, epicsEnum16) = value.u != 0;
        return is_enum && value.u > 1 ? no_fit : (struct flaw){0};
    }
    if (family == MULTI_BIT) {
        return store_state(binding, value.u);
    }
    const bool is_rounded = value.type == HWT_FLOAT && round(value.f) != value.f;
    hwt_array val = val_of(binding);
    if (hwt_array_set(&val, 0, is_rounded ? hwt_float(round(value.f)) : value) != HWT_OK) {
        return no_fit;
    }
    return is_rounded               ? (struct flaw){HWT_MINOR, "rounded to a whole number"}
           : passes_a_double(value) ? (struct flaw){HWT_MINOR, "Channel Access may round this value"}
                                    : (struct flaw){0};
}

hwt_status number_load(struct binding *binding, hwt_value *value, hwt_error *error)
{
    const struct device_link *link = &binding->link;
    const hwt_array val = val_of(binding);
    *value = hwt_array_get(&val, 0);
    if (binding->layout->family == BINARY) {
        const uint64_t state = value->u;
        value->u = state && link->mask ? link->mask : state;
        return state > 1 ? hwt_error_set(error, HWT_OUT_OF_RANGE, "a bo takes 0 or 1") : HWT_OK;
    }
    const bool has_table = has_state_table(binding);
    if (has_table ? !is_state(binding, value->u) : binding->layout->family == MULTI_BIT && value->u == UNKNOWN_STATE) {
        return hwt_error_set(error, HWT_OUT_OF_RANGE, "the record has no such state");
    }
    value->u = has_table ? state_table(binding)[value->u] : value->u;
    if (link->mask) {
        const uint64_t bits = value->u << link->shift;
        if (bits & ~link->mask || bits >> link->shift != value->u) {
            return hwt_error_set(error, HWT_OUT_OF_RANGE, "the value has bits outside the mask");
        }
        *value = hwt_uint(bits);
    }
    return HWT_OK;
}
