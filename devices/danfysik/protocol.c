#include "protocol.h"

#include <stdio.h>
#include <string.h>

enum { STATUS_POSITIONS = 24 };

/* Replies end LF CR, or with later firmware CR alone; so the terminator is CR, and an LF is dropped here. */
static hwt_status receive(hwt_io *io, const char **reply)
{
    HWT_TRY(hwt_stream_receive(io, reply));
    char *line = (char *)*reply + strspn(*reply, " \n");
    for (size_t length = strlen(line); length > 0 && strchr(" \n", line[length - 1]); length--) {
        line[length - 1] = '\0';
    }
    *reply = line;
    return HWT_OK;
}

static bool is_error(const char *reply)
{
    return strchr(reply, '?') && strchr(reply, '\a');
}

/* Nothing is discarded between exchanges, so that a second unit's answer shows up as a bad reply. */
hwt_status danfysik_ask(hwt_io *io, const char *command, const char *query, const char **reply)
{
    char error[80];
    if (command) {
        HWT_TRY(hwt_stream_send(io, "%s", command));
    }
    HWT_TRY(hwt_stream_send(io, "%s", query));
    HWT_TRY(receive(io, reply));
    if (!is_error(*reply)) {
        return HWT_OK;
    }
    hwt_escape(error, sizeof error, *reply, strlen(*reply));
    if (!command) {
        return hwt_fail(io, HWT_DEVICE_ERROR, "the supply answers %s with \"%s\"", query, error);
    }
    /* Only a second line shows that the error was the command's, and not the query's. */
    HWT_TRY(receive(io, reply));
    return hwt_fail(io, HWT_REFUSED, "the supply refuses %s: \"%s\"", command, error);
}

hwt_status danfysik_ask_number(hwt_io *io, const char *command, const char *query, long *number)
{
    const char *reply = "";
    HWT_TRY(danfysik_ask(io, command, query, &reply));
    /* Some firmware puts an AD channel's number and a space first. */
    if (strncmp(query, "AD ", 3) == 0 && reply[0] == query[3] && reply[1] == ' ') {
        reply += 2;
    }
    return hwt_stream_parse(io, reply, "%9ld", number);
}

hwt_status danfysik_ask_status(hwt_io *io, const char *command, uint32_t *status)
{
    const char *reply = "";
    HWT_TRY(danfysik_ask(io, command, "S1", &reply));
    if (strlen(reply) != STATUS_POSITIONS || strspn(reply, "!.") != STATUS_POSITIONS) {
        return hwt_stream_unexpected(io, reply, "24 of '!' and '.'");
    }
    *status = 0;
    for (unsigned i = 0; i < STATUS_POSITIONS; i++) {
        *status |= (uint32_t)(reply[i] == '!') << i;
    }
    return HWT_OK;
}

static hwt_status confirm_address(hwt_io *io, int unit)
{
    char command[16];
    long answered = -1;
    snprintf(command, sizeof command, "ADR %d", unit);
    const hwt_status status = danfysik_ask_number(io, command, "ADR", &answered);
    if (status != HWT_OK) {
        return hwt_fail(io, status, "unit %d did not confirm its address: %s", unit, hwt_io_cause(io, status));
    }
    return answered == unit ? HWT_OK : hwt_fail(io, HWT_BAD_REPLY, "unit %ld answered in place of %d", answered, unit);
}

hwt_status danfysik_select(hwt_io *io, bool *remote)
{
    const int unit = hwt_stream_unit(io);
    const char *reply = "";
    HWT_TRY(hwt_stream_discard(io));
    if (unit >= 0) {
        HWT_TRY(confirm_address(io, unit));
    }
    HWT_TRY(danfysik_ask(io, NULL, "CMD", &reply));
    *remote = strcmp(reply, "REM") == 0;
    return *remote || strcmp(reply, "LOC") == 0 ? HWT_OK : hwt_stream_unexpected(io, reply, "REM or LOC");
}
