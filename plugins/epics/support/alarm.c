/* hwtree's severities and causes as EPICS alarms. */
#include "records/mapping.h"
#include "support/binding.h"

#include <alarm.h>
#include <recGbl.h>
#include <string.h>

enum { MAX_MESSAGE = 38 };

static epicsEnum16 condition_for(hwt_status cause)
{
    switch (cause) {
    case HWT_LOLO:
        return LOLO_ALARM;
    case HWT_LOW:
        return LOW_ALARM;
    case HWT_HIGH:
        return HIGH_ALARM;
    case HWT_HIHI:
        return HIHI_ALARM;
    case HWT_UNDEFINED:
        return UDF_ALARM;
    case HWT_OVERLOAD:
    case HWT_OUT_OF_RANGE:
        return HW_LIMIT_ALARM;
    case HWT_NO_LOCK:
    case HWT_BAD_STATE:
        return STATE_ALARM;
    case HWT_TIMEOUT:
    case HWT_EXPIRED:
        return TIMEOUT_ALARM;
    case HWT_OFFLINE:
    case HWT_CANCELLED:
    case HWT_BUS_ERROR:
    case HWT_DISCONNECTED:
    case HWT_WRONG_DEVICE:
        return COMM_ALARM;
    case HWT_REFUSED:
    case HWT_READ_ONLY:
    case HWT_BAD_TYPE:
    case HWT_UNKNOWN_OUTCOME:
    case HWT_ADJUSTED:
        return WRITE_ALARM;
    case HWT_BAD_CONFIG:
        return LINK_ALARM;
    case HWT_UNSUPPORTED:
        return SOFT_ALARM; /* DISABLE would pass for Base's own, from SDIS */
    case HWT_DATA_LOST:
    default:
        return READ_ALARM;
    }
}

/* AMSG is short, so it starts at the cause. */
static const char *gist(const char *message)
{
    const char *colon = strrchr(message, ':');
    return strlen(message) > MAX_MESSAGE && colon && colon[1] == ' ' ? colon + 2 : message;
}

void alarm_preset(dbCommon *record, hwt_status cause, const char *message)
{
    record->sevr = INVALID_ALARM;
    record->stat = condition_for(cause);
    snprintf(record->amsg, sizeof record->amsg, "%.*s", (int)utf8_prefix(gist(message), MAX_MESSAGE), gist(message));
}

void alarm_raise(dbCommon *record, hwt_severity severity, hwt_status cause, const char *message)
{
    static const epicsEnum16 severities[] = {NO_ALARM, MINOR_ALARM, MAJOR_ALARM, INVALID_ALARM};
    /* An output with no value has raised its own alarm, which says less. */
    if (record->nsta == UDF_ALARM && severity == HWT_INVALID) {
        record->nsev = NO_ALARM;
    }
    if (severity != HWT_NO_ALARM) {
        recGblSetSevrMsg(record, condition_for(cause), severities[severity], "%.*s",
                         (int)utf8_prefix(gist(message), MAX_MESSAGE), gist(message));
    } else if (record->nsev == NO_ALARM) {
        record->namsg[0] = '\0'; /* some versions of Base keep the last message */
    }
}
