/* The bus type `pigeonholes`, and a bridge to it whose holes are the files of a folder. */
#include "pigeonhole.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

struct place {
    unsigned hole;
};

static const hwt_key_def place_keys[] = {
    {HWT_KEY(struct place, hole), .required = true, .max = 15, .help = "the number of its hole"},
};

static void attach(hwt_setup *setup)
{
    const unsigned hole = ((const struct place *)hwt_setup_place(setup))->hole;
    hwt_setup_claim(setup, "hole", "holes", hole, hole, "hole %u", hole);
}

struct bridge_ops {
    hwt_status (*transfer)(hwt_io *io, unsigned hole, bool is_write, int64_t *number);
};

static hwt_status visit_bridge(hwt_io *io, bool is_write, int64_t *number)
{
    const unsigned hole = ((const struct place *)hwt_io_place(io))->hole;
    hwt_visit visit;
    HWT_TRY(hwt_bridge_enter(io, &visit));
    return hwt_bridge_leave(io, &visit, ((const struct bridge_ops *)visit.ops)->transfer(io, hole, is_write, number));
}

static hwt_status look(hwt_io *io, int64_t *number)
{
    return visit_bridge(io, false, number);
}

static hwt_status put(hwt_io *io, int64_t number)
{
    return visit_bridge(io, true, &number);
}

static const pigeonhole_ops offered = {look, put};
static const hwt_offer offers[] = {{PIGEONHOLE_NAME, 1, &offered}};

static const hwt_bus_def bus = {.size = sizeof bus,
                                .name = "pigeonholes",
                                .mapped = true,
                                .place = HWT_SETTINGS(struct place, place_keys),
                                .offers = HWT_TABLE(offers),
                                .attach = attach};

struct settings {
    const char *folder;
};

static const hwt_key_def keys[] = {
    {HWT_KEY(struct settings, folder), .required = true, .is_path = true, .help = "holds a file for each hole"},
};

static hwt_status transfer(hwt_io *io, unsigned hole, bool is_write, int64_t *number)
{
    char path[4096];
    snprintf(path, sizeof path, "%s/%u", ((const struct settings *)hwt_io_settings(io))->folder, hole);
    FILE *file = fopen(path, "r+");
    if (!file) {
        return hwt_fail(io, HWT_BUS_ERROR, "there is no hole %u", hole);
    }
    char line[32] = "";
    const bool good = is_write ? fprintf(file, "%20" PRId64, *number) > 0 : fgets(line, sizeof line, file) != NULL;
    if (!is_write) {
        *number = strtoll(line, NULL, 10);
    }
    return fclose(file) == 0 && good ? HWT_OK : hwt_fail(io, HWT_BUS_ERROR, "hole %u is jammed", hole);
}

static const struct bridge_ops bridge = {transfer};
static const hwt_ports ports = {.size = sizeof ports, .bus = &bus, .count = 1, .ops = &bridge};

HWT_DRIVER(.name = "cabinet", .summary = "A folder of pigeonholes", .ports = &ports,
           .settings = HWT_SETTINGS(struct settings, keys));
