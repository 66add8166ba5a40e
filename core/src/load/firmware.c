/* The config's `firmware` group, and what a device gets whose driver can flash. */
#include "config/source.h"
#include "firmware/updater.h"
#include "load/draft.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

static const hwt_key_def firmware_keys[] = {
    {HWT_KEY(struct firmware_settings, sources)},
    {HWT_KEY(struct firmware_settings, max_size), .fallback = "67108864", .min = 1, .max = 1 << 30},
    {HWT_KEY(struct firmware_settings, timeout), .fallback = "60", .min = 0.001, .max = 86400},
    {HWT_KEY(struct firmware_settings, restart_timeout), .fallback = "60", .min = 0.001, .max = 86400},
    {HWT_KEY(struct firmware_settings, cacert), .is_path = true},
};

static const hwt_settings_def firmware_def = HWT_SETTINGS(struct firmware_settings, firmware_keys);

static void place_source(hwt_setup *setup, size_t index, const char **source)
{
    const char *key = arena_printf(&setup->reader->scratch, "sources.%zu", index);
    const struct firmware_ops *ops = setup->tree->firmware_ops;
    hwt_error error;
    struct stat about;
    if (!**source) {
        hwt_setup_error(setup, key, "a source must not be empty");
    } else if (!firmware_is_url(*source)) {
        const char *file = node_location(node_nearest(setup->group, key)).file;
        *source = path_absolute(&setup->tree->arena, path_beside(&setup->reader->scratch, file, *source));
        if (stat(*source, &about) != 0) {
            hwt_setup_warning(setup, key, "the source '%s' cannot be read: %s", *source, strerror(errno));
        } else if (!S_ISDIR(about.st_mode)) {
            hwt_setup_error(setup, key, "the source '%s' is no folder", *source);
        }
    } else if (ops && ops->check_source_url(*source, &error) != HWT_OK) {
        hwt_setup_error(setup, key, "%s", error.message);
    }
}

void load_firmware_settings(const hwt_setup *top)
{
    hwt_tree *tree = top->tree;
    struct firmware_settings *settings = &tree->firmware;
    const node *group = node_find(top->group, "firmware");
    if (!group || !node_is_group(top, group, "firmware")) {
        return;
    }
    hwt_setup setup = setup_within(top, group);
    setup.subject = "firmware";
    settings_check_keys(&setup, &(struct known_keys){{&firmware_def}, 1, NULL});
    if (!settings_read(&setup, &firmware_def, settings) || !settings->sources.count) {
        return;
    }
    const char *problem = NULL;
    tree->firmware_ops = registry_load_service(&tree->registry, "firmware", &problem);
    if (problem) {
        hwt_setup_error(&setup, NULL, "%s", problem);
    }
    for (size_t i = 0; i < settings->sources.count; i++) {
        place_source(&setup, i, (const char **)settings->sources.items + i);
    }
    if (settings->cacert && access(settings->cacert, R_OK) != 0) {
        hwt_setup_error(&setup, "cacert", "cannot read '%s': %s", settings->cacert, strerror(errno));
    }
}

void load_updater(hwt_setup *setup)
{
    hwt_device *device = setup->draft->device;
    struct arena *arena = &setup->tree->arena;
    if (!device->driver || !device->driver->flash) {
        return;
    }
    if (!device->driver->flash->write) {
        hwt_setup_error(setup, "driver", "the plugin's 'flash' has no function to write with");
    }
    struct updater *updater = device->updater = arena_alloc(arena, sizeof *updater);
    updater->device = device;
    updater->channels = arena_alloc(arena, UPDATER_ROWS * sizeof *updater->channels);
    for (enum updater_row row = 0; row < UPDATER_ROWS; row++) {
        channels_create_extra(setup, &updater->channels[row], &updater_rows[row])->is_command = row == UPDATER_UPDATE;
    }
    updater_prime(updater);
    list_add(arena, &device->messages, (void *)&firmware_message);
}
