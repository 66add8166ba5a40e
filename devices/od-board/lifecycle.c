/* Applications as groups with states. */
#include "board.h"

enum { CREATE, START, SHUTDOWN, IDLE = 0xFE };
enum { CREATE_FAILED = 1, NOT_ALLOWED = 4, UNKNOWN_COMMAND };

const char *const status_names[] = {"none", "created", "initializing", "active", "critical_error", "shutdown", NULL};
const char *const lifecycle_errors[] = {
    "none", "create_failed", "activation_failed", "shutdown_failed", "not_allowed", "unknown_command", NULL};

static const char *name_in(const char *const *names, uint64_t number)
{
    for (; *names && number; number--) {
        names++;
    }
    return *names ? *names : "unknown";
}

void lifecycle_show(hwt_io *io, const struct application *application)
{
    static const hwt_state states[] = {HWT_STATE_OFF,        HWT_STATE_ON,    HWT_STATE_INIT,
                                       HWT_STATE_PROCESSING, HWT_STATE_ERROR, HWT_STATE_RESETTING};
    const unsigned status = application_status(application);
    const uint64_t error = application->control->values[APP_ERROR];
    const int group = hwt_find_group(io, application_part(application));
    const bool has_failed = status >= HWT_COUNT(states) || (status == STATUS_NONE && error == CREATE_FAILED);
    const hwt_state state = has_failed ? HWT_STATE_ERROR : states[status];
    if (group >= 0 && state == HWT_STATE_ERROR) {
        hwt_set_state(io, group, 0, state, "the application's status is %s, and its error %s",
                      name_in(status_names, status), name_in(lifecycle_errors, error));
    } else if (group >= 0) {
        hwt_set_state(io, group, 0, state, "%s", "");
    }
}

static bool is_busy(const struct application *application)
{
    return application->control->values[APP_COMMAND] != IDLE;
}

static bool is_passing(const struct application *application)
{
    const unsigned status = application_status(application);
    return is_busy(application) || status == STATUS_INITIALIZING || status == STATUS_SHUTDOWN;
}

static hwt_status wait_while(hwt_io *io, const struct application *application,
                             bool (*holds)(const struct application *))
{
    const hwt_time deadline = hwt_after(((const struct settings *)hwt_io_settings(io))->confirm_timeout);
    while (holds(application)) {
        HWT_TRY(hwt_od_receive(io, next_look()));
        HWT_TRY(holds(application) ? keep_watch(io, deadline, "the application did not get there") : HWT_OK);
    }
    return mirror_refresh(io, application->control);
}

static hwt_status failed(hwt_io *io, const struct application *application, hwt_status status)
{
    return hwt_fail(io, status, "the application's status is %s, and its error %s",
                    name_in(status_names, application_status(application)),
                    name_in(lifecycle_errors, application->control->values[APP_ERROR]));
}

static hwt_status command(hwt_io *io, struct application *application, unsigned code)
{
    const unsigned status = application_status(application);
    const unsigned changes = application->status_changes;
    const bool is_allowed = code == SHUTDOWN ? status != STATUS_NONE && status != STATUS_SHUTDOWN
                                             : status == (code == CREATE ? STATUS_NONE : STATUS_CREATED);
    if (!is_allowed) {
        return hwt_fail(io, HWT_REFUSED, "that is not allowed while the application's status is %s",
                        name_in(status_names, status));
    }
    HWT_TRY(set_entry(io, application->control, APP_COMMAND, code));
    HWT_TRY(wait_while(io, application, is_busy));
    const uint64_t error = application->control->values[APP_ERROR];
    /* A step that failed has run, and may have changed something. */
    const bool was_tried = error != NOT_ALLOWED && error != UNKNOWN_COMMAND;
    return application->status_changes != changes ? HWT_OK
                                                  : failed(io, application, was_tried ? HWT_DEVICE_ERROR : HWT_REFUSED);
}

static hwt_status go_to(hwt_io *io, struct application *application, unsigned goal)
{
    if (goal != STATUS_NONE || application_status(application) != STATUS_INITIALIZING) {
        HWT_TRY(wait_while(io, application, is_passing));
    }
    const unsigned from = application_status(application);
    if (from == goal) {
        return HWT_OK;
    }
    if (goal != STATUS_NONE && from > STATUS_CREATED) {
        return hwt_fail(io, HWT_REFUSED, "the application's status is %s, from where it can only be shut down",
                        name_in(status_names, from));
    }
    HWT_TRY(command(io, application, goal == STATUS_NONE ? SHUTDOWN : from == STATUS_NONE ? CREATE : START));
    if (goal == STATUS_ACTIVE && from == STATUS_NONE) {
        const hwt_status status = command(io, application, START);
        /* It has been created, so this is no plain refusal. */
        HWT_TRY(status == HWT_REFUSED ? hwt_fail(io, HWT_DEVICE_ERROR, "%s", hwt_io_cause(io, status)) : status);
    }
    HWT_TRY(wait_while(io, application, is_passing));
    return application_status(application) == goal ? HWT_OK : failed(io, application, HWT_DEVICE_ERROR);
}

hwt_status lifecycle_steer(hwt_io *io, hwt_state to)
{
    struct board *board = hwt_io_state(io);
    if (to != HWT_STATE_OFF && to != HWT_STATE_ON && to != HWT_STATE_PROCESSING) {
        return hwt_fail(io, HWT_REFUSED, "an application can only be off, on or processing");
    }
    for (size_t id = 1; id < MOST_APPLICATIONS; id++) {
        struct application *application = board->dictionary.applications[id];
        if (application && hwt_find_group(io, application_part(application)) == hwt_io_group(io)) {
            return go_to(io, application,
                         to == HWT_STATE_OFF  ? STATUS_NONE
                         : to == HWT_STATE_ON ? STATUS_CREATED
                                              : STATUS_ACTIVE);
        }
    }
    return hwt_fail(io, HWT_REFUSED, "the board does not have this application now");
}

GETTER(get_running)
{
    (void)io;
    out->b = object->values[sub] == STATUS_ACTIVE;
    return HWT_OK;
}

SETTER(set_running)
{
    (void)sub;
    return go_to(io, object->controls, value.b ? STATUS_ACTIVE : STATUS_NONE);
}

GETTER(get_lifecycle_command)
{
    (void)io;
    out->u = object->values[sub] == IDLE ? 0 : object->values[sub] + 1;
    return HWT_OK;
}

SETTER(set_lifecycle_command)
{
    (void)sub;
    return value.u ? command(io, object->controls, (unsigned)value.u - 1) : HWT_OK;
}
