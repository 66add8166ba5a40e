/* Checksums, under the names that StreamDevice gives them. */
#include "format.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum method { SUM, XOR, CRC, REFLECTED_CRC, ADLER, HEX_SUM };

struct checksum {
    const char *const *names;
    enum method method;
    unsigned bits;
    uint32_t start, final_xor;
    uint32_t polynomial; /* reversed, for a reflected CRC */
};

static const struct checksum checksums[] = {
    {HWT_WORDS("sum", "sum8"), SUM, 8, 0, 0, 0},
    {HWT_WORDS("sum16"), SUM, 16, 0, 0, 0},
    {HWT_WORDS("sum32"), SUM, 32, 0, 0, 0},
    {HWT_WORDS("negsum", "nsum", "-sum", "negsum8", "nsum8", "-sum8", "lrc"), SUM, 8, ~0U, ~0U, 0},
    {HWT_WORDS("negsum16", "nsum16", "-sum16"), SUM, 16, ~0U, ~0U, 0},
    {HWT_WORDS("negsum32", "nsum32", "-sum32"), SUM, 32, ~0U, ~0U, 0},
    {HWT_WORDS("notsum", "~sum"), SUM, 8, 0, ~0U, 0},
    {HWT_WORDS("xor", "xor8"), XOR, 8, 0, 0, 0},
    {HWT_WORDS("xor7"), XOR, 7, 0, 0, 0},
    {HWT_WORDS("crc8"), CRC, 8, 0, 0, 0x07},
    {HWT_WORDS("ccitt8"), REFLECTED_CRC, 8, 0, 0, 0x8C},
    {HWT_WORDS("crc16"), CRC, 16, 0, 0, 0x8005},
    {HWT_WORDS("crc16r"), REFLECTED_CRC, 16, 0, 0, 0xA001},
    {HWT_WORDS("modbus"), REFLECTED_CRC, 16, 0xFFFF, 0, 0xA001},
    {HWT_WORDS("ccitt16"), CRC, 16, 0xFFFF, 0, 0x1021},
    {HWT_WORDS("ccitt16a"), CRC, 16, 0x1D0F, 0, 0x1021},
    {HWT_WORDS("ccitt16x", "crc16c", "xmodem"), CRC, 16, 0, 0, 0x1021},
    {HWT_WORDS("crc32"), CRC, 32, ~0U, ~0U, 0x04C11DB7},
    {HWT_WORDS("crc32r"), REFLECTED_CRC, 32, ~0U, ~0U, 0xEDB88320},
    {HWT_WORDS("jamcrc"), REFLECTED_CRC, 32, ~0U, 0, 0xEDB88320},
    {HWT_WORDS("adler32"), ADLER, 32, 1, 0, 0},
    {HWT_WORDS("hexsum8"), HEX_SUM, 8, 0, 0, 0},
};

const struct checksum *checksum_named(const char *name, size_t length)
{
    for (size_t i = 0; i < HWT_COUNT(checksums); i++) {
        for (const char *const *known = checksums[i].names; *known; known++) {
            if (strlen(*known) == length && strncasecmp(*known, name, length) == 0) {
                return &checksums[i];
            }
        }
    }
    return NULL;
}

static uint32_t add_byte(const struct checksum *checksum, uint32_t sum, unsigned char byte)
{
    enum { ADLER_MODULUS = 65521 };
    switch (checksum->method) {
    case SUM:
        return sum + byte;
    case XOR:
        return sum ^ byte;
    case CRC:
        sum ^= (uint32_t)byte << (checksum->bits - 8);
        for (int bit = 0; bit < 8; bit++) {
            sum = sum << 1 ^ (sum >> (checksum->bits - 1) & 1 ? checksum->polynomial : 0);
        }
        return sum;
    case REFLECTED_CRC:
        sum ^= byte;
        for (int bit = 0; bit < 8; bit++) {
            sum = sum >> 1 ^ (sum & 1 ? checksum->polynomial : 0);
        }
        return sum;
    case ADLER: {
        const uint32_t low = ((sum & 0xFFFF) + byte) % ADLER_MODULUS;
        return ((sum >> 16) + low) % ADLER_MODULUS << 16 | low;
    }
    default:
        return sum + (uint32_t)(isdigit(byte) ? byte - '0' : isxdigit(byte) ? tolower(byte) - 'a' + 10 : 0);
    }
}

size_t checksum_spell(const struct piece *piece, const unsigned char *message, size_t length, unsigned char out[16])
{
    const struct checksum *checksum = piece->checksum;
    uint32_t sum = checksum->start;
    for (size_t i = piece->width; i + (size_t)(piece->precision > 0 ? piece->precision : 0) < length; i++) {
        sum = add_byte(checksum, sum, message[i]);
    }
    sum = (sum ^ checksum->final_xor) & (uint32_t)all_ones(checksum->bits);
    const size_t size = (checksum->bits + 7) / 8;
    if (piece->flags & PLUS) {
        return (size_t)snprintf((char *)out, 16, "%0*" PRIu32, size == 1 ? 3 : size == 2 ? 5 : 10, sum);
    }
    const char *digits = piece->flags & ZERO ? "0123456789ABCDEF" : piece->flags & LEFT ? "0123456789:;<=>?" : NULL;
    size_t used = 0;
    for (size_t i = 0; i < size; i++) {
        const unsigned char byte = (unsigned char)(sum >> 8 * (piece->flags & ALTERNATE ? i : size - 1 - i));
        if (digits) {
            out[used++] = (unsigned char)digits[byte >> 4];
        }
        out[used++] = digits ? (unsigned char)digits[byte & 15] : byte;
    }
    return used;
}
