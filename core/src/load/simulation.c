/* Standing in for hardware: a device's model or its track of a recording, and a host back end's twin. */
#include "load/draft.h"
#include "sim/mirror.h"
#include "sim/model.h"

#include <string.h>

/* For a device that has no hardware to play, or no model: it gets only the faults. */
static const hwt_model_def no_model = {.name = "none"};

/* None of a back end's own run-time code may run in a simulation or a replay. */
hwt_driver_def *driver_disarm(hwt_setup *setup)
{
    hwt_device *device = setup->draft->device;
    hwt_driver_def *twin = arena_copy(&setup->tree->arena, device->driver, sizeof *twin);
    twin->open = twin->scan = twin->input = twin->reset = NULL;
    twin->request = NULL;
    twin->leave = twin->enter = NULL;
    twin->messages = twin->groups = (hwt_table){0};
    twin->close = NULL;
    twin->interrupt = NULL;
    twin->flash = NULL;
    device->driver = twin;
    return twin;
}

static void become_twin(hwt_setup *setup, const void *ops)
{
    driver_disarm(setup);
    setup->draft->device->bridge_ops = ops;
    setup->draft->row_count = 0;
}

static bool mirrors(const hwt_device *device, const hwt_model_def *model)
{
    return model->mirrors && !device->driver->needs && !device->driver->ports;
}

static const hwt_model_def *find_model(hwt_setup *setup)
{
    const hwt_driver_def *driver = hwt_setup_driver(setup);
    if (!driver) {
        return &no_model;
    }
    const struct plugin *plugin = registry_load(
        &setup->tree->registry, arena_printf(&setup->reader->scratch, "%s.model", driver->name), HWT_KIND_MODEL);
    const hwt_model_def *model = plugin->problem ? &no_model : &plugin->module.descriptor.model;
    const bool is_software = driver->flags & HWT_SOFTWARE;
    if (plugin->problem && plugin->path) {
        hwt_setup_error(setup, "driver", "%s", plugin->problem);
    } else if (mirrors(setup->draft->device, model)) {
        mirror_equip_driver(driver_disarm(setup));
    } else if (!driver->needs && !is_software && !model->twin_ops) {
        hwt_setup_error(setup, "driver",
                        "driver '%s' reaches real hardware and has no simulated twin, so it cannot be simulated",
                        driver->name);
    } else if (!driver->needs && !is_software) {
        become_twin(setup, model->twin_ops);
    } else if (plugin->problem && !is_software) {
        hwt_setup_warning(setup, "driver", "nothing will answer it in this simulation: %s", plugin->problem);
    }
    return model;
}

void load_track(hwt_setup *setup)
{
    hwt_device *device = setup->draft->device;
    const struct tape *tape = &setup->tree->tape;
    const hwt_driver_def *driver = device->driver;
    if (!tape->path || !driver || (device->parent ? !device->parent->track : driver->flags & HWT_SOFTWARE)) {
        return;
    }
    if (!device->parent && !device->bus.recordable) {
        hwt_setup_error(setup, "driver",
                        "driver '%s' reaches real hardware in a way that cannot be recorded or replayed", driver->name);
    } else if (!device->parent && tape->replays) {
        become_twin(setup, NULL);
    }
    device->track = arena_alloc(&setup->tree->arena, sizeof *device->track);
    device->track->device = device;
    device->track->cue_timer.fire = replay_on_cue;
}

void load_model(hwt_setup *setup)
{
    hwt_device *device = setup->draft->device;
    struct arena *arena = &setup->tree->arena;
    const node *group = node_find(setup->group, "sim");
    group = group && node_is_group(setup, group, "sim") ? group : NULL;
    if (!setup->tree->has_models) {
        return;
    }
    hwt_model *model = arena_alloc(arena, sizeof *model);
    model_init(model, device, find_model(setup));
    device->model = model;
    model->state = arena_alloc(arena, model->def->state_size);
    model->settings = arena_alloc(arena, model->def->settings.size);
    if (model->def->face) {
        enum { ROOM_TO_GROW = 256 };
        model->face =
            memcpy(arena_alloc(arena, model->def->face_size + ROOM_TO_GROW), model->def->face, model->def->face_size);
    }
    if (group && device->driver) {
        const hwt_setup inner = setup_within(setup, group);
        settings_check_keys(&inner, &(struct known_keys){{&model->def->settings}, 1, NULL});
    }
    /* A key that the driver has refused need not be refused twice. */
    const hwt_setup source = setup_within(setup, setup->reader->errors ? group : setup->group);
    settings_read_either(&source, group, &model->def->settings, model->settings);
}

void load_mirror(hwt_setup *setup)
{
    const struct draft *draft = setup->draft;
    const hwt_model *model = draft->device->model;
    for (size_t i = 0; model && mirrors(draft->device, model->def) && i < draft->row_count; i++) {
        mirror_equip_row(&draft->rows[i]);
    }
}

void load_model_channels(hwt_setup *setup)
{
    const struct draft *draft = setup->draft;
    hwt_model *model = draft->device->model;
    if (model) {
        model->controls = channels_create_simulated(setup, &(hwt_table)HWT_TABLE(sim_rows));
        const hwt_table table = model->def->mirrors ? mirror_table(&setup->tree->arena, draft->rows, draft->row_count)
                                                    : model->def->channels;
        model->rows = channels_create_simulated(setup, &table);
        if (model->def->mirrors && draft->device->parent) {
            mirror_scales(draft->device);
        }
    }
}
