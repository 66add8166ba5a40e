/* An IMAGINARY board that shows one of 16 modules at a time in a window. */
#include <hwtree/regs.h>

enum { PAGE = 0x000, WINDOW = 0x100, WINDOW_SIZE = 0x100 };

/* The bus type: where a device sits, and what it is offered. */
struct place {
    unsigned page;
};

static const hwt_key_def keys[] = {{HWT_KEY(struct place, page), .required = true, .max = 15, .help = "its page"}};

static void attach(hwt_setup *setup)
{
    const unsigned page = ((const struct place *)hwt_setup_place(setup))->page;
    hwt_setup_claim(setup, "page", "pages", page, page, "page %u", page);
}

static uint64_t bank_size(const void *place, unsigned bank)
{
    (void)place;
    return bank == 0 ? WINDOW_SIZE : 0;
}

static hwt_status transfer(hwt_io *io, const hwt_regs_access *access)
{
    const unsigned page = ((const struct place *)hwt_io_place(io))->page;
    hwt_regs_access in_window = *access;
    hwt_visit visit;
    in_window.offset += WINDOW;
    HWT_TRY(hwt_bridge_enter(io, &visit));
    const hwt_status status = hwt_regs_write32(io, 0, PAGE, page);
    return hwt_bridge_leave(io, &visit, status == HWT_OK ? hwt_regs_transfer(io, &in_window) : status);
}

static const hwt_regs_ops regs = {.bank_size = bank_size, .transfer = transfer};
static const hwt_offer offers[] = {{"regs", HWT_REGS_VERSION, &regs}};
static const hwt_bus_def bus = {.size = sizeof bus,
                                .name = "paged",
                                .mapped = true,
                                .place = HWT_SETTINGS(struct place, keys),
                                .offers = HWT_TABLE(offers),
                                .attach = attach};

/* The bridge. */
static void configure(hwt_setup *setup)
{
    hwt_regs_require(setup, 0, WINDOW + WINDOW_SIZE);
}

static const hwt_ports ports = {.size = sizeof ports, .bus = &bus, .count = 1};

HWT_DRIVER(.name = "paged", .summary = "Paged modules", .needs = HWT_REGS, .ports = &ports, .configure = configure);
