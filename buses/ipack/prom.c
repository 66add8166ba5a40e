/* The two formats of the ID PROM. */
#include <hwtree/ipack.h>

enum { PROM_WORDS = 64 };

struct format {
    unsigned number;
    unsigned bits; /* of each entry */
    size_t length_at, crc_at;
};

static unsigned crc_of(const uint16_t *entries, size_t count, const struct format *format)
{
    uint16_t crc = 0xFFFF;
    for (size_t i = 0; i < count; i++) {
        const unsigned entry = i == format->crc_at ? 0 : entries[i];
        for (unsigned bit = format->bits; bit-- > 0;) {
            const bool feeds_back = (crc >> 15 ^ entry >> bit) & 1;
            crc = (uint16_t)(crc << 1 ^ (feeds_back ? 0x1021 : 0));
        }
    }
    return ~(unsigned)crc & ((1U << format->bits) - 1);
}

static hwt_status read_entries(hwt_io *io, uint16_t *entries, size_t count, const struct format *format)
{
    HWT_TRY(hwt_regs_read_block(io, HWT_IPACK_ID, 0, 2, entries, count));
    for (size_t i = 0; i < count; i++) {
        entries[i] &= (1U << format->bits) - 1;
    }
    return HWT_OK;
}

static hwt_status find_format(hwt_io *io, struct format *format)
{
    uint16_t head[4];
    HWT_TRY(hwt_regs_read_block(io, HWT_IPACK_ID, 0, 2, head, HWT_COUNT(head)));
    const uint8_t last = (uint8_t)head[3];
    if ((uint8_t)head[0] == 'I' && (uint8_t)head[1] == 'P' && (uint8_t)head[2] == 'A' && (last == 'C' || last == 'H')) {
        *format = (struct format){1, 8, 10, 11};
    } else if (head[0] == ('V' << 8 | 'I') && head[1] == ('T' << 8 | 'A') && head[2] == ('4' << 8 | ' ')) {
        *format = (struct format){2, 16, 11, 12};
    } else {
        return hwt_fail(io, HWT_WRONG_DEVICE, "the ID PROM has no signature: it begins %04X %04X %04X", head[0],
                        head[1], head[2]);
    }
    return HWT_OK;
}

hwt_status hwt_ipack_identify(hwt_io *io, hwt_ipack_id *id)
{
    struct format format = {0};
    uint16_t entries[PROM_WORDS] = {0};
    HWT_TRY(find_format(io, &format));
    HWT_TRY(read_entries(io, entries, format.crc_at + 1, &format));
    if (format.number == 1 || entries[format.crc_at] != 0) {
        const size_t length = entries[format.length_at];
        if (length <= format.crc_at || length > PROM_WORDS) {
            return hwt_fail(io, HWT_WRONG_DEVICE, "the ID PROM gives the impossible length %zu", length);
        }
        HWT_TRY(read_entries(io, entries, length, &format));
        const unsigned crc = crc_of(entries, length, &format);
        if (crc != entries[format.crc_at]) {
            return hwt_fail(io, HWT_WRONG_DEVICE, "the ID PROM holds the CRC 0x%X, but its contents give 0x%X",
                            entries[format.crc_at], crc);
        }
    }
    const uint32_t maker = format.number == 1 ? entries[4] : (uint32_t)(entries[3] & 0xFF) << 16 | entries[4];
    *id = (hwt_ipack_id){.format = format.number, .maker = maker, .model = entries[5], .revision = entries[6]};
    return HWT_OK;
}

hwt_status hwt_ipack_expect(hwt_io *io, uint32_t maker, unsigned model)
{
    hwt_ipack_id id = {0};
    HWT_TRY(hwt_ipack_identify(io, &id));
    if (id.maker != maker || id.model != model) {
        return hwt_fail(io, HWT_WRONG_DEVICE, "the slot holds model 0x%X of maker 0x%X, not model 0x%X of maker 0x%X",
                        id.model, id.maker, model, maker);
    }
    hwt_identify(io, HWT_ID_HARDWARE_REVISION, "%02X", id.revision);
    return HWT_OK;
}
