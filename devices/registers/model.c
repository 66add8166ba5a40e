/* Memory for each described register, which the channels under `sim` show and set. All else reads as zero. */
#include "map.h"

#include <hwtree/ipack_model.h>
#include <hwtree/regs_model.h>
#include <string.h>

struct state {
    unsigned writes_row;
};

static const struct map *map_of(const hwt_model *model)
{
    return hwt_model_driver_settings(model);
}

static struct block *cell_at(const struct blocks *cells, unsigned bank, uint64_t offset)
{
    for (size_t low = 0, high = cells->count; low < high;) {
        struct block *cell = &cells->items[low + (high - low) / 2];
        if (cell->range.bank == bank && offset - cell->range.offset < cell->range.size) {
            return cell;
        }
        if (cell->range.bank < bank || (cell->range.bank == bank && cell->range.offset < offset)) {
            low = (size_t)(cell - cells->items) + 1;
        } else {
            high = (size_t)(cell - cells->items);
        }
    }
    return NULL;
}

static uint8_t *image_of(const struct block *cell, const struct channel *channel)
{
    return cell->memory + (channel->where.range.offset - cell->range.offset);
}

static void show(hwt_model *model, const struct block *cell, const struct channel *channel)
{
    hwt_value value;
    if (!codec_decode(channel, image_of(cell, channel), map_of(model)->model_room, &value)) {
        hwt_model_set(model, channel->row, 0, value);
    }
}

static void show_all(hwt_model *model, struct block *cell)
{
    for (size_t i = 0; i < cell->count; i++) {
        show(model, cell, cell->channels[i]);
    }
    cell->is_stale = false;
}

static bool read_cycle(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t *value)
{
    const struct map *map = map_of(model);
    *value = 0;
    if (map->is_module && bank == HWT_IPACK_ID && offset < 6) {
        /* The signature of format 2, which needs no CRC. */
        static const uint16_t signature[] = {0x5649, 0x5441, 0x3420};
        return hwt_ipack_model_prom(signature, HWT_COUNT(signature), offset, width, value);
    }
    for (uint64_t at = offset; at < offset + width; at++) {
        struct block *cell = cell_at(&map->cells[0], bank, at);
        *value = *value << 8 | (cell ? cell->memory[at - cell->range.offset] : 0);
        if (cell && cell->channels[0]->read_clears && at + 1 == cell->range.offset + cell->range.size) {
            memset(cell->memory, 0, cell->range.size);
            show_all(model, cell);
        }
    }
    for (size_t i = 0; i < map->identify.count; i++) {
        const struct single *single = (const struct single *)map->identify.items + i;
        if (single->where.range.bank == bank && single->where.range.offset == offset) {
            *value = (*value & ~single->mask) | (uint32_t)single->value;
        }
    }
    return true;
}

/* A value shows once its last byte has come; part of an array shows at the next tick. */
static bool write_cycle(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t value)
{
    const struct map *map = map_of(model);
    bool begins_a_value = false;
    for (uint64_t at = offset; at < offset + width; at++) {
        struct block *cell = cell_at(&map->cells[1], bank, at);
        cell = cell ? cell : cell_at(&map->cells[0], bank, at);
        if (cell) {
            cell->memory[at - cell->range.offset] = (uint8_t)(value >> 8 * (offset + width - 1 - at));
            cell->is_stale = true;
            begins_a_value = begins_a_value || at == cell->range.offset;
        }
        if (cell && at + 1 == cell->range.offset + cell->range.size) {
            show_all(model, cell);
        }
    }
    if (begins_a_value) {
        hwt_model_count(model, ((const struct state *)hwt_model_state(model))->writes_row);
    }
    return true;
}

static void tick(hwt_model *model)
{
    const struct map *map = map_of(model);
    for (const struct blocks *cells = map->cells; cells < map->cells + HWT_COUNT(map->cells); cells++) {
        for (size_t i = 0; i < cells->count; i++) {
            if (cells->items[i].is_stale) {
                show_all(model, &cells->items[i]);
            }
        }
    }
}

static void changed(hwt_model *model, unsigned row, unsigned index)
{
    const struct map *map = map_of(model);
    const struct channel *channel = hwt_model_row(model, row)->data;
    struct block *cell =
        cell_at(&map->cells[channel->write_only], channel->where.range.bank, channel->where.range.offset);
    codec_encode(channel, hwt_model_get(model, row, index), image_of(cell, channel));
    show_all(model, cell);
    /* A module raises its request 0, and a board on VME its level; the bus ignores the one that is not its kind. */
    const unsigned irq = atomic_load(&map->irq);
    if (irq % 256) {
        hwt_model_interrupt(model, 0, irq % 256);
        hwt_model_interrupt(model, irq / 256, irq % 256);
    }
}

/* At first each channel is zero, or has its first label. A power cut takes the outputs back to that. */
static void power_up(hwt_model *model, bool in_service)
{
    const struct map *map = map_of(model);
    struct state *state = hwt_model_state(model);
    while (hwt_model_row(model, state->writes_row)) {
        state->writes_row++;
    }
    for (const struct blocks *cells = map->cells; cells < map->cells + HWT_COUNT(map->cells); cells++) {
        for (struct block *cell = cells->items; cell < cells->items + cells->count; cell++) {
            for (size_t i = 0; i < cell->count; i++) {
                const struct channel *channel = cell->channels[i];
                if (channel->length && channel->is_output) {
                    memset(image_of(cell, channel), 0, channel->where.range.size);
                } else if (!channel->length && (in_service || channel->is_output)) {
                    codec_encode(channel,
                                 in_service ? hwt_model_get(model, channel->row, 0)
                                            : (hwt_value){channel->type, .u = 0},
                                 image_of(cell, channel));
                }
            }
            show_all(model, cell);
        }
    }
}

static const hwt_regs_face face = {read_cycle, write_cycle};

static const char *unnoticed(hwt_model *model, hwt_fault fault)
{
    if (fault == HWT_FAULT_POWER_CYCLE) {
        return "a description cannot tell of a power cut";
    }
    const struct channel *first = hwt_model_row(model, 0) ? hwt_model_row(model, 0)->data : NULL;
    const bool is_framed = first && first->where.space;
    return is_framed || map_of(model)->identify.count ? NULL : "the description has no 'identify'";
}

HWT_MODEL(.name = "registers", .summary = "Registers that hold what is written", .state_size = sizeof(struct state),
          HWT_REGS_FACE(face), .mirrors = true, .power_up = power_up, .changed = changed, .tick = tick,
          .tick_period = 0.1, .unnoticed = unnoticed,
          .example = "identify = ( { at = 0; width = 16; value = 0x1234; } ); width = 16;"
                     "channels = ( { name = \"level\"; type = \"int\"; at = 4; format = \"int32\"; },"
                     "{ name = \"setpoint\"; type = \"uint\"; at = 8; format = \"uint16\"; access = \"rw\"; } );");
