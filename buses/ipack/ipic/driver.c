/* The IndustryPack slots on an MVME162 CPU board. Only its simulated twin carries traffic. */
#include <hwtree/ipack.h>
#include <inttypes.h>

static void check_module(hwt_setup *setup, const void *settings)
{
    (void)settings;
    const hwt_ipack_slot *place = hwt_setup_place(setup);
    const uint64_t last = place->memory.base + place->memory.size - 1;
    if (place->memory.size == 0) {
        return;
    }
    if (last > UINT32_MAX) {
        hwt_setup_error(setup, "memory.base", "the memory lies outside the CPU's 32-bit address space");
        return;
    }
    hwt_setup_claim(setup, "memory.base", "memory", place->memory.base, last, "memory 0x%08" PRIX64 "-0x%08" PRIX64,
                    place->memory.base, last);
}

static hwt_status open_carrier(hwt_io *io)
{
    return hwt_fail(io, HWT_UNSUPPORTED, "this version of ipic cannot reach real hardware; run with --simulate");
}

static const hwt_ipack_carrier carrier = {.size = sizeof carrier, .slots = 4};

static const hwt_ports ports = {sizeof ports, &hwt_ipack_bus, 1, &carrier, check_module};

HWT_DRIVER(.name = "ipic", .summary = "IndustryPack slots of an MVME162 (simulation only)",
           .evidence = "Has only its settings and a simulated twin. What a slot can be given is from the EPICS ipac "
                       "driver.",
           .ports = &ports, .open = open_carrier);
