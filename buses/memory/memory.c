#include <hwtree/memory.h>
#include <inttypes.h>
#include <stdio.h>

enum { WIDEST_CYCLE = 4, LAST_MAP = 4 };

static const char *const map_names[LAST_MAP + 1] = {"map0", "map1", "map2", "map3", "map4"};

struct place {
    hwt_list banks;
};

static const hwt_key_def bank_keys[] = {
    {HWT_KEY(hwt_memory_bank, base), .fallback = "0", .max = 0x1p62,
     .help = "the first address, or offset in the file"},
    {HWT_KEY(hwt_memory_bank, size), .required = true, .min = 1, .max = 0x1p40, .help = "the length in bytes"},
    {HWT_KEY(hwt_memory_bank, map), .fallback = "0", .max = LAST_MAP, .help = "which map of a UIO device"},
};

static const hwt_settings_def bank_def = HWT_SETTINGS(hwt_memory_bank, bank_keys);

static const hwt_key_def place_keys[] = {
    {HWT_KEY(struct place, banks), .required = true, .items = &bank_def, .help = "the address ranges of its registers"},
};

const hwt_memory_bank *hwt_memory_bank_of(const void *place, unsigned bank)
{
    const hwt_list *banks = &((const struct place *)place)->banks;
    return bank < banks->count ? (const hwt_memory_bank *)banks->items + bank : NULL;
}

static void attach(hwt_setup *setup)
{
    const hwt_memory_bank *bank = hwt_memory_bank_of(hwt_setup_place(setup), 0);
    if (!bank) {
        hwt_setup_error(setup, "banks", "'banks' is empty");
    }
    for (unsigned i = 0; (bank = hwt_memory_bank_of(hwt_setup_place(setup), i)) != NULL; i++) {
        const uint64_t last = bank->base + bank->size - 1;
        char key[32];
        snprintf(key, sizeof key, "banks.%u.base", i);
        if (bank->base % WIDEST_CYCLE) {
            hwt_setup_error(setup, key, "the base 0x%" PRIX64 " is no multiple of %d", bank->base, WIDEST_CYCLE);
        }
        hwt_setup_claim(setup, key, map_names[bank->map], bank->base, last, "%s 0x%08" PRIX64 "-0x%08" PRIX64,
                        map_names[bank->map], bank->base, last);
    }
}

struct operation {
    const hwt_memory_bank *bank;
    const hwt_regs_access *access; /* NULL to enable an interrupt */
    unsigned vector;
};

static hwt_status carry(hwt_io *io, const hwt_visit *visit, hwt_traffic *traffic, const void *context)
{
    const hwt_memory_bridge *bridge = visit->ops;
    const struct operation *operation = context;
    return operation->access ? bridge->transfer(io, operation->bank, operation->access)
                             : bridge->enable_interrupt(io, operation->vector, traffic->in);
}

static hwt_status transfer(hwt_io *io, const hwt_regs_access *access)
{
    const hwt_memory_bank *bank = hwt_memory_bank_of(hwt_io_place(io), access->bank);
    hwt_traffic traffic = hwt_regs_traffic(access, bank->map, bank->base + access->offset);
    const hwt_status status = hwt_bridge_call(io, &traffic, carry, &(struct operation){bank, access, 0});
    return status == HWT_BUS_ERROR ? hwt_fail(io, status, "bus error at 0x%" PRIX64, bank->base + access->offset)
                                   : status;
}

static hwt_status enable_interrupt(hwt_io *io, unsigned line, unsigned *level)
{
    *level = 0;
    hwt_traffic traffic = {"interrupt", {line}, sizeof *level, .in = level, .in_count = 1};
    return hwt_bridge_call(io, &traffic, carry, &(struct operation){.vector = hwt_io_vector(io, line)});
}

static uint64_t bank_size(const void *place, unsigned bank)
{
    return hwt_memory_bank_of(place, bank) ? hwt_memory_bank_of(place, bank)->size : 0;
}

static const hwt_regs_ops regs_ops = {
    .bank_size = bank_size, .transfer = transfer, .enable_interrupt = enable_interrupt};

static const hwt_offer offers[] = {{"regs", HWT_REGS_VERSION, &regs_ops}};

const hwt_bus_def hwt_memory_bus = {
    .size = sizeof(hwt_bus_def),
    .name = "memory",
    .example = "banks = ( { size = 0x1000000; } );",
    .mapped = true,
    .place = HWT_SETTINGS(struct place, place_keys),
    .offers = HWT_TABLE(offers),
    .attach = attach,
    .recordable = true,
};
