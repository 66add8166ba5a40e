/* Lays the server out in the firmware's memory, and adds the objects that every board has. */
#include "server.h"

enum { LEAST_LIMIT = 512, APP_ERROR_HISTORY = 16, FIRST_APPLICATION = 4, MOST_APPLICATIONS = 255 };

static const struct {
    uint16_t first, most;
    ods_def end; /* it has no type of the firmware's */
} ranges[RANGE_COUNT] = {
    {0x1000, 0x0FFF, {.name = "MandatoryRangeEnd"}},
    {0x2000, 0x5FFF, {.name = "ApplicationRangeEnd"}},
    {0x8000, 0x7FFF, {.name = "TestRangeEnd"}},
};

static bool fail(ods_fault *fault, const char *place, const char *cause)
{
    *fault = (ods_fault){place ? place : "(no name)", cause};
    return false;
}

static const ods_def *make_base(const ods_application *def, struct pool *pool)
{
    ods_def *base = odsi_take(pool, BASE_COUNT, sizeof *base);
    if (base) {
        base[BASE_VERSION] = (ods_def){ODS_VERSION, "BaseODVersion", .version = {1, 10, 0}};
        base[BASE_APP_VERSION] = (ods_def){ODS_VERSION, "AppVersion", .version = def->version};
        base[BASE_ERROR] = (ods_def){ODS_ERROR, "AppError", .history = APP_ERROR_HISTORY};
        base[BASE_STATE] = (ods_def){ODS_STATE, "AppState", .value = def->id == 0 ? ACTIVE : 0};
        base[BASE_COMMAND] = (ods_def){ODS_COMMAND, "AppCommand", .hooks = def->command};
        base[BASE_NAME] = (ods_def){ODS_STRING, "AppName", .string = {.text = def->name}};
    }
    return base;
}

static const ods_application *make_generic(const ods_board *board, struct pool *pool)
{
    const size_t count = FIRST_APPLICATION + board->application_count + 1;
    ods_application *generic = odsi_take(pool, 1, sizeof *generic);
    ods_def *defs = odsi_take(pool, count, sizeof *defs);
    if (!generic || !defs) {
        return NULL;
    }
    defs[0] = (ods_def){ODS_VERSION, "FirmwareVersion", .version = board->version};
    defs[1] = (ods_def){ODS_CONFIGURATION, "FWBuildNr", .value = board->build};
    defs[2] = (ods_def){ODS_STRING, "FWLogicalName", .string = {.text = board->name}};
    defs[3] = (ods_def){ODS_DATA, "HWIDs", .array = {"\xFF\xFF", 2, 2}};
    if (board->hardware_ids_size) {
        defs[3].array.items = board->hardware_ids;
        defs[3].array.count = defs[3].array.most = board->hardware_ids_size;
    }
    for (size_t i = 0; i < board->application_count; i++) {
        defs[FIRST_APPLICATION + i] = (ods_def){.type = ODS_APPLICATION, .name = board->applications[i].name};
    }
    defs[count - 1] = (ods_def){ODS_CONFIGURATION, "InstanceID", .value = board->instance,
                                .writable = board->instance_hooks.apply != NULL, .hooks = board->instance_hooks};
    *generic = (ods_application){.name = "Generic Application",
                                 .version = board->version,
                                 .objects = {defs, count},
                                 .command = odsi_generic_command};
    return generic;
}

/* The generic application has been laid out before any other. */
static bool lay_out(struct app *app, struct pool *pool, ods_fault *fault)
{
    const ods_table tables[RANGE_COUNT] = {
        {make_base(app->def, pool), BASE_COUNT}, app->def->objects, app->def->test_objects};
    size_t count = 0;
    for (int range = 0; range < RANGE_COUNT; range++) {
        if (tables[range].count > ranges[range].most) {
            return fail(fault, app->def->name, "a range has too many objects");
        }
        count += tables[range].count + 1;
    }
    app->objects = odsi_take(pool, count, sizeof *app->objects);
    if (!tables[0].defs || !app->objects) {
        return fail(fault, app->def->name, odsi_no_memory);
    }
    for (int range = 0; range < RANGE_COUNT; range++) {
        for (size_t i = 0; i <= tables[range].count; i++) {
            ods_object *object = &app->objects[app->count++];
            const bool is_end = i == tables[range].count;
            object->def = is_end ? &ranges[range].end : &tables[range].defs[i];
            object->app = app;
            object->index = (uint16_t)(ranges[range].first + i);
            object->entry[TYPE] = is_end ? RANGE_END : 0;
        }
    }
    if (app->def->id != 0) {
        struct app *generic = app->server->apps;
        app->governor = &generic->objects[BASE_COUNT + 1 + FIRST_APPLICATION + (app - generic - 1)];
        app->governor->governed = app;
    }
    return true;
}

static bool fill_objects(struct app *app, struct pool *pool, ods_fault *fault)
{
    for (ods_object *object = app->objects; object < app->objects + app->count; object++) {
        const char *cause = object->entry[TYPE] == RANGE_END ? NULL : odsi_fill(object, pool);
        if (cause) {
            return fail(fault, object->def->name, cause);
        }
    }
    for (ods_object *object = app->objects; object < app->objects + app->count; object++) {
        const bool is_monitor = object->def->type == ODS_TRIP_MONITOR || object->def->type == ODS_DELTA_MONITOR;
        const char *cause = is_monitor ? odsi_bind_monitor(object) : NULL;
        if (cause) {
            return fail(fault, object->def->name, cause);
        }
    }
    return true;
}

static bool make_applications(ods_server *server, struct pool *pool, ods_fault *fault)
{
    const ods_board *board = server->board;
    const ods_application *generic = make_generic(board, pool);
    server->apps = odsi_take(pool, 1 + board->application_count, sizeof *server->apps);
    if (!generic || !server->apps) {
        return fail(fault, board->name, odsi_no_memory);
    }
    for (size_t i = 0; i <= board->application_count; i++) {
        const ods_application *def = i == 0 ? generic : &board->applications[i - 1];
        if (odsi_find_app(server, def->id)) {
            return fail(fault, def->name, "the id is 0, or that of another application");
        }
        server->apps[server->app_count++] = (struct app){.server = server, .def = def};
        if (!lay_out(&server->apps[i], pool, fault)) {
            return false;
        }
    }
    for (size_t i = 0; i < server->app_count; i++) {
        if (!fill_objects(&server->apps[i], pool, fault)) {
            return false;
        }
    }
    return true;
}

static bool make_buffers(ods_server *server, struct pool *pool)
{
    const size_t frame_size = HEAD_SIZE + server->board->limit + CRC_SIZE;
    server->output = odsi_take(pool, frame_size, 1);
    server->connections = odsi_take(pool, server->board->connections, sizeof *server->connections);
    bool fits = server->output && server->connections;
    for (unsigned i = 0; fits && i < server->board->connections; i++) {
        server->connections[i].input = odsi_take(pool, frame_size, 1);
        fits = server->connections[i].input != NULL;
    }
    return fits;
}

ods_server *ods_start(const ods_board *board, void *memory, size_t size, uint32_t boot, void *context, ods_fault *fault)
{
    if (board->limit < LEAST_LIMIT || board->limit > UINT32_C(131072)) {
        fail(fault, board->name, "`limit` must be 512 to 131072");
        return NULL;
    }
    if (!board->connections || !board->send || board->application_count > MOST_APPLICATIONS) {
        fail(fault, board->name, "it needs `connections` and `send`, and at most 255 applications");
        return NULL;
    }
    struct pool pool = {memory, size};
    ods_server *server = odsi_take(&pool, 1, sizeof *server);
    if (server) {
        *server = (ods_server){.board = board, .context = context, .boot = boot};
    }
    if (!server || !make_buffers(server, &pool)) {
        fail(fault, board->name, odsi_no_memory);
        return NULL;
    }
    return make_applications(server, &pool, fault) ? server : NULL;
}
