/* The record types, and their tables of device support. */
#include "binding.h"

#include <aiRecord.h>
#include <aoRecord.h>
#include <biRecord.h>
#include <boRecord.h>
#include <int64inRecord.h>
#include <int64outRecord.h>
#include <longinRecord.h>
#include <longoutRecord.h>
#include <lsiRecord.h>
#include <lsoRecord.h>
#include <mbbiRecord.h>
#include <mbboRecord.h>
#include <stdio.h>
#include <string.h>

enum { AI, AO, BI, BO, MBBI, MBBO, LONGIN, LONGOUT, INT64IN, INT64OUT, LSI, LSO };
enum { NO_CONVERSION = 2 };

static const char *fit_whole(hwt_value value, int64_t least, int64_t most, int64_t *number, hwt_severity *severity)
{
    const int64_t exact_in_a_double = INT64_C(1) << 53;
    const int64_t given = value.type == HWT_BOOL ? value.b : value.i;
    if (value.type > HWT_ENUM || value.type == HWT_FLOAT || (value.type != HWT_INT && given < 0) || given < least ||
        given > most) {
        *severity = HWT_INVALID;
        return "the value does not fit the record";
    }
    *number = given;
    if (given < -exact_in_a_double || given > exact_in_a_double) {
        *severity = HWT_MINOR;
        return "Channel Access may round this value";
    }
    return NULL;
}

static const char *fit_text(const hwt_channel_info *info, hwt_value value, char *out, size_t size, epicsUInt32 *length,
                            hwt_severity *severity)
{
    const char *text = value.type == HWT_STRING ? value.s : value.type == HWT_ENUM ? info->labels[value.u] : NULL;
    snprintf(out, size, "%s", text ? text : "");
    *length = (epicsUInt32)strlen(out) + 1;
    if (!text || strlen(text) >= size) {
        *severity = HWT_INVALID;
        return "the value does not fit the record";
    }
    return NULL;
}

#define STORE(type)                                                                                  \
    static const char *store_##type(dbCommon *record, const hwt_channel_info *info, hwt_value value, \
                                    hwt_severity *severity)

#define STORE_WHOLE(type, least, most)                                       \
    STORE(type)                                                              \
    {                                                                        \
        (void)info;                                                          \
        type##Record *own = (type##Record *)record;                          \
        int64_t number = own->val;                                           \
        const char *loss = fit_whole(value, least, most, &number, severity); \
        own->val = (__typeof__(own->val))number;                             \
        return loss;                                                         \
    }

#define STORE_TEXT(type)                                                        \
    STORE(type)                                                                 \
    {                                                                           \
        type##Record *own = (type##Record *)record;                             \
        return fit_text(info, value, own->val, own->sizv, &own->len, severity); \
    }

static const char *fit_real(hwt_value value, double *number, hwt_severity *severity)
{
    if (value.type == HWT_FLOAT) {
        *number = value.f;
        return NULL;
    }
    int64_t whole = 0;
    const char *loss = fit_whole(value, INT64_MIN, INT64_MAX, &whole, severity);
    *number = (double)whole;
    return loss;
}

STORE(ai)
{
    (void)info;
    return fit_real(value, &((aiRecord *)record)->val, severity);
}

STORE(ao)
{
    (void)info;
    aoRecord *own = (aoRecord *)record;
    const char *loss = fit_real(value, &own->val, severity);
    own->oval = own->pval = own->val;
    return loss;
}

STORE_WHOLE(bi, 0, 1)
STORE_WHOLE(bo, 0, 1)
STORE_WHOLE(mbbi, 0, 15)
STORE_WHOLE(mbbo, 0, 15)
STORE_WHOLE(longin, INT32_MIN, INT32_MAX)
STORE_WHOLE(longout, INT32_MIN, INT32_MAX)
STORE_WHOLE(int64in, INT64_MIN, INT64_MAX)
STORE_WHOLE(int64out, INT64_MIN, INT64_MAX)
STORE_TEXT(lsi)
STORE_TEXT(lso)

#define LOAD(type, make, field)                             \
    static hwt_value load_##type(const dbCommon *record)    \
    {                                                       \
        return make(((const type##Record *)record)->field); \
    }

LOAD(ao, hwt_float, oval)
LOAD(bo, hwt_uint, val) /* not a bool, so that 2 is refused */
LOAD(mbbo, hwt_uint, val)
LOAD(longout, hwt_int, val)
LOAD(int64out, hwt_int, val)
LOAD(lso, hwt_string, val)

#define INPUT(type)                                          \
    {                                                        \
#type, "devHwtree_" #type, false, store_##type, NULL \
    }
#define OUTPUT(type)                                               \
    {                                                              \
#type, "devHwtree_" #type, true, store_##type, load_##type \
    }

const struct record_type record_types[] = {
    [AI] = INPUT(ai),
    [AO] = OUTPUT(ao),
    [BI] = INPUT(bi),
    [BO] = OUTPUT(bo),
    [MBBI] = INPUT(mbbi),
    [MBBO] = OUTPUT(mbbo),
    [LONGIN] = INPUT(longin),
    [LONGOUT] = OUTPUT(longout),
    [INT64IN] = INPUT(int64in),
    [INT64OUT] = OUTPUT(int64out),
    [LSI] = INPUT(lsi),
    [LSO] = OUTPUT(lso),
    {0},
};

/* `created` and `processed` are what the record type wants to hear when VAL needs no conversion. The IOC
 * finds the table by the name of the exported pointer. */
#define SUPPORT(type, index, routine, count, created, processed)                                      \
    static long create_##type(dbCommon *record)                                                       \
    {                                                                                                 \
        const long status = binding_create(record, &record_types[index]);                             \
        return status ? status : (created);                                                           \
    }                                                                                                 \
    static long process_##type(type##Record *record)                                                  \
    {                                                                                                 \
        binding_process((dbCommon *)record);                                                          \
        return processed;                                                                             \
    }                                                                                                 \
    static type##dset dset_##type = {.common = {count, NULL, NULL, create_##type, binding_scan_list}, \
                                     .routine = process_##type};                                      \
    HWT_API dset *pvar_dset_devHwtree_##type = &dset_##type.common

SUPPORT(ai, AI, read_ai, 6, 0, NO_CONVERSION);
SUPPORT(ao, AO, write_ao, 6, NO_CONVERSION, 0);
SUPPORT(bi, BI, read_bi, 5, 0, NO_CONVERSION);
SUPPORT(bo, BO, write_bo, 5, NO_CONVERSION, 0);
SUPPORT(mbbi, MBBI, read_mbbi, 5, 0, NO_CONVERSION);
SUPPORT(mbbo, MBBO, write_mbbo, 5, NO_CONVERSION, 0);
SUPPORT(longin, LONGIN, read_longin, 5, 0, 0);
SUPPORT(longout, LONGOUT, write_longout, 5, 0, 0);
SUPPORT(int64in, INT64IN, read_int64in, 5, 0, 0);
SUPPORT(int64out, INT64OUT, write_int64out, 5, 0, 0);
SUPPORT(lsi, LSI, read_string, 5, 0, 0);
SUPPORT(lso, LSO, write_string, 5, 0, 0);
