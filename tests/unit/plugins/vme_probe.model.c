/* 1 KiB of memory in each of three banks. */
#include <hwtree/regs_model.h>

typedef uint8_t memory[3][1024];

static bool read_memory(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t *value)
{
    *value = offset < 1024 ? hwt_load_big_endian(&(*(memory *)hwt_model_state(model))[bank][offset], width) : 0;
    return offset < 1024;
}

static bool write_memory(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t value)
{
    if (offset < 1024) {
        hwt_store_big_endian(&(*(memory *)hwt_model_state(model))[bank][offset], width, value);
    }
    return offset < 1024;
}

static const hwt_regs_face face = {read_memory, write_memory};

HWT_MODEL(.name = "vme_probe", .state_size = sizeof(memory), HWT_REGS_FACE(face));
