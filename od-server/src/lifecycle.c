/* The lifecycle of applications, and the restart of the board. */
#include "server.h"

enum error { NO_ERROR, CREATE_FAILED, START_FAILED, SHUTDOWN_FAILED, NOT_ALLOWED, UNKNOWN_COMMAND };

enum life odsi_life(const struct app *app)
{
    return app->governor ? (enum life)app->governor->entry[APP_STATUS] : ACTIVE;
}

bool odsi_is_hidden(const struct app *app)
{
    return app->server->board->hides && odsi_life(app) == NONE;
}

bool odsi_takes_sets(const struct app *app)
{
    return odsi_life(app) != NONE && odsi_life(app) != SHUTTING_DOWN;
}

static void end_command(ods_object *application, enum error error)
{
    odsi_change(application, APP_ERROR, error);
    odsi_change(application, APP_COMMAND, NO_STEP);
}

static bool is_allowed(const struct app *app, ods_step step)
{
    switch (step) {
    case ODS_CREATE:
        return odsi_life(app) == NONE && !app->creating;
    case ODS_START:
        return odsi_life(app) == CREATED;
    default:
        return step == ODS_SHUTDOWN && odsi_takes_sets(app);
    }
}

bool ods_begin_step(ods_object *application, ods_step step)
{
    struct app *app = application->governed;
    if (!app || !is_allowed(app, step)) {
        return false;
    }
    if (step == ODS_CREATE) {
        app->creating = true;
    } else {
        odsi_change(application, APP_STATUS, step == ODS_START ? INITIALIZING : SHUTTING_DOWN);
        end_command(application, NO_ERROR);
    }
    if (app->def->step) {
        app->def->step(application, step);
    } else {
        ods_end_step(application, step, true);
    }
    return true;
}

void odsi_obey(ods_object *application)
{
    const uint64_t command = application->entry[APP_COMMAND];
    if (command > ODS_SHUTDOWN) {
        end_command(application, UNKNOWN_COMMAND);
    } else if (!ods_begin_step(application, (ods_step)command)) {
        end_command(application, NOT_ALLOWED);
    }
}

static void activate(struct app *app)
{
    for (size_t i = 0; i < app->count; i++) {
        if (app->objects[i].adc) {
            odsi_restart_monitor(&app->objects[i]);
        }
    }
    odsi_change(app->governor, APP_STATUS, ACTIVE);
}

static void dissolve(struct app *app)
{
    for (ods_object *object = app->objects; object < app->objects + app->count; object++) {
        ods_refuse(object);
        if (object->def->type == ODS_COMMAND && object->entry[VALUE] != NO_COMMAND) {
            odsi_change(object, VALUE, 0);
            ods_finish(object);
        }
    }
    odsi_change(app->governor, APP_STATUS, NONE);
}

void ods_end_step(ods_object *application, ods_step step, bool succeeded)
{
    struct app *app = application->governed;
    if (!app) {
        return;
    }
    const bool starts = step == ODS_START && odsi_life(app) == INITIALIZING;
    const bool stops = step == ODS_SHUTDOWN && odsi_life(app) == SHUTTING_DOWN;
    if (step == ODS_CREATE && app->creating) {
        app->creating = false;
        odsi_change(application, APP_STATUS, succeeded ? CREATED : NONE);
        end_command(application, succeeded ? NO_ERROR : CREATE_FAILED);
    } else if ((starts || stops) && !succeeded) {
        odsi_change(application, APP_ERROR, starts ? START_FAILED : SHUTDOWN_FAILED);
        odsi_change(application, APP_STATUS, CRITICAL);
    } else if (starts) {
        activate(app);
    } else if (stops) {
        dissolve(app);
    }
}

bool ods_fail(ods_object *application)
{
    return application->governed && odsi_life(application->governed) == ACTIVE &&
           odsi_change(application, APP_STATUS, CRITICAL);
}

static bool allows_restart(ods_object *command)
{
    const ods_server *server = command->app->server;
    if (ods_wanted(command, VALUE) != ODS_SHUTDOWN) {
        return ods_wanted(command, VALUE) == 0;
    }
    for (const struct app *app = server->apps + 1; app < server->apps + server->app_count; app++) {
        if (odsi_life(app) != NONE || app->creating || app->governor->set.entries) {
            return false;
        }
    }
    return true;
}

static void restart(ods_object *command)
{
    odsi_change(&command->app->objects[BASE_STATE], VALUE, SHUTTING_DOWN);
    ods_finish(command);
    command->app->server->wants_restart = true;
}

const ods_hooks odsi_generic_command = {.allows = allows_restart, .apply = restart};

bool ods_wants_restart(const ods_server *server)
{
    return server->wants_restart;
}
