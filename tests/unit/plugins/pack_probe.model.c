/* A module with a PROM of format 2, and memory. Writing a vector to IO offset 0 or 2 raises request 0 or 1. */
#include <hwtree/ipack_model.h>

struct settings {
    unsigned crc;
};

/* The default is from Python's binascii.crc_hqx. */
static const hwt_key_def keys[] = {{HWT_KEY(struct settings, crc), .fallback = "0xB359"}};

static bool read_module(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t *value)
{
    const uint16_t crc = (uint16_t)((const struct settings *)hwt_model_settings(model))->crc;
    const uint16_t prom[] = {0x5649, 0x5441, 0x3420, 0x12, 0x3456, 0xABCD, 7, 0, 0, 0, 0, 13, crc};
    if (bank == HWT_IPACK_ID) {
        return hwt_ipack_model_prom(prom, HWT_COUNT(prom), offset, width, value);
    }
    *value = hwt_load_big_endian((uint8_t *)hwt_model_state(model) + offset % 256, width);
    return bank == HWT_IPACK_MEMORY;
}

static bool write_module(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t value)
{
    if (bank == HWT_IPACK_IO) {
        hwt_model_interrupt(model, (unsigned)offset / 2, value);
    } else {
        hwt_store_big_endian((uint8_t *)hwt_model_state(model) + offset % 256, width, value);
    }
    return true;
}

static const hwt_regs_face face = {read_module, write_module};

HWT_MODEL(.name = "pack_probe", .settings = HWT_SETTINGS(struct settings, keys), .state_size = 256,
          HWT_REGS_FACE(face));
