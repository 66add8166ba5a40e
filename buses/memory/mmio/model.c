/* Address ranges, each answered by the model of the device that claims it. They share one interrupt. */
#include <hwtree/memory.h>
#include <hwtree/regs_model.h>

struct card {
    bool vectors[256];
};

static hwt_status transfer(hwt_io *io, const hwt_memory_bank *bank, const hwt_regs_access *access)
{
    hwt_model *card = hwt_twin_enter(io);
    hwt_model *device = NULL;
    for (size_t i = 0; (device = hwt_model_child(card, i)) != NULL; i++) {
        if (hwt_memory_bank_of(hwt_model_place(device), access->bank) == bank) {
            break;
        }
    }
    const hwt_status status = hwt_regs_twin_access(io, card, device, access);
    hwt_twin_leave(card);
    return status;
}

static hwt_status enable_interrupt(hwt_io *io, unsigned vector, unsigned *delivers)
{
    hwt_model *card = hwt_twin_enter(io);
    ((struct card *)hwt_model_state(card))->vectors[vector % 256] = true;
    hwt_twin_leave(card);
    *delivers = 1;
    return HWT_OK;
}

static void interrupt(hwt_model *model, hwt_model *device, unsigned line, unsigned given)
{
    (void)device;
    (void)given;
    const struct card *card = hwt_model_state(model);
    for (unsigned vector = 0; line == 0 && vector < HWT_COUNT(card->vectors); vector++) {
        if (card->vectors[vector]) {
            hwt_model_interrupt(model, 1, vector);
        }
    }
}

static const hwt_memory_bridge bridge = {sizeof bridge, transfer, enable_interrupt};

HWT_MODEL(.name = "mmio", .summary = "Simulated registers", .state_size = sizeof(struct card), .interrupt = interrupt,
          .twin_ops = &bridge, .example = "path = \"/dev/uio0\";");
