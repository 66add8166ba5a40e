/* Between values and images of registers. */
#include "map.h"

#include <float.h>
#include <math.h>
#include <string.h>

union real {
    float narrow;
    double wide;
    uint32_t narrow_bits;
    uint64_t wide_bits;
};

void codec_swap_cycles(uint8_t *bytes, size_t size, unsigned cycle)
{
    for (size_t i = 0; __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && i < size; i++) {
        const size_t other = i ^ (cycle - 1);
        if (i < other) {
            const uint8_t byte = bytes[i];
            bytes[i] = bytes[other];
            bytes[other] = byte;
        }
    }
}

/* Where byte `index` of the channel lies in its image, counting each number from its most significant byte. A word
 * has 16 bits, unless a number takes several cycles of 32. */
static size_t placed(const struct channel *channel, size_t index)
{
    const unsigned cycle = channel->where.range.cycle;
    const unsigned word = channel->size == 1 ? cycle : cycle == 4 && channel->size == 8 ? 4 : 2;
    const size_t words = channel->order & SWAPS_WORDS && channel->size > word ? channel->size - word : 0;
    return index ^ words ^ (channel->order & SWAPS_BYTES ? word - 1 : 0);
}

static uint64_t load(const struct channel *channel, const uint8_t *image, size_t element)
{
    uint64_t word = 0;
    for (size_t i = 0; i < channel->size; i++) {
        word = word << 8 | image[placed(channel, element * channel->size + i)];
    }
    return word;
}

static void store(const struct channel *channel, uint8_t *image, size_t element, uint64_t word)
{
    for (size_t i = channel->size; i-- > 0; word >>= 8) {
        image[placed(channel, element * channel->size + i)] = (uint8_t)word;
    }
}

static const char *decode_number(const struct channel *channel, uint64_t word, hwt_value *number)
{
    const uint64_t bits = word >> channel->bit & all_ones(channel->bits);
    *number = hwt_uint(bits);
    if (channel->coding == REAL) {
        *number = hwt_float(channel->size == 4 ? (union real){.narrow_bits = (uint32_t)word}.narrow
                                               : (union real){.wide_bits = word}.wide);
    } else if (channel->coding == SIGNED) {
        *number = hwt_int((int64_t)(bits >> (channel->bits - 1) ? bits | ~all_ones(channel->bits) : bits));
    } else if (channel->coding == BCD) {
        number->u = 0;
        for (unsigned shift = 64; shift > 0; shift -= 4) {
            const uint64_t digit = bits >> (shift - 4) & 15;
            if (digit > 9) {
                return "the register holds no BCD number";
            }
            number->u = number->u * 10 + digit;
        }
    }
    return NULL;
}

static const char *as_type(const struct channel *channel, hwt_value number, hwt_value *value)
{
    const struct code *codes = channel->codes.items;
    *value = number;
    if (channel->type == HWT_FLOAT && number.type != HWT_FLOAT) {
        *value = hwt_float(number.type == HWT_INT ? (double)number.i : (double)number.u);
    } else if (channel->type == HWT_BOOL && !codes) {
        *value = hwt_bool(number.u != 0);
    } else if (channel->type == HWT_BOOL || channel->type == HWT_ENUM) {
        size_t index = 0;
        while (index < channel->label_count && (codes ? codes[index].value : (int64_t)index) != number.i) {
            index++;
        }
        *value = channel->type == HWT_BOOL ? hwt_bool(index == 1) : hwt_enum(index);
        return index < channel->label_count ? NULL : "the register holds a value that has no label";
    }
    return NULL;
}

size_t codec_room(const struct map *map)
{
    return sizeof(hwt_array) + map->largest;
}

const char *codec_decode(const struct channel *channel, const uint8_t *image, void *room, hwt_value *value)
{
    hwt_value number;
    if (channel->type == HWT_STRING) {
        for (size_t i = 0; i <= channel->length; i++) {
            ((char *)room)[i] = (char)(i < channel->length ? image[placed(channel, i)] : 0);
        }
        *value = hwt_string(room);
        return NULL;
    }
    if (channel->type != HWT_ARRAY) {
        const char *problem = decode_number(channel, load(channel, image, 0), &number);
        return problem ? problem : as_type(channel, number, value);
    }
    hwt_array *array = room;
    *array = (hwt_array){array + 1, channel->length, .element = channel->element};
    *value = hwt_array_value(array);
    for (size_t i = 0; i < channel->length; i++) {
        const char *problem = decode_number(channel, load(channel, image, i), &number);
        if (problem || hwt_array_set(array, i, number) != HWT_OK) {
            return problem ? problem : "a register holds more than the array's element can";
        }
    }
    return NULL;
}

static bool encode_real(const struct channel *channel, double number, uint64_t *bits)
{
    if (channel->size == 4 && isfinite(number) && fabs(number) > FLT_MAX) {
        return false;
    }
    *bits =
        channel->size == 4 ? (union real){.narrow = (float)number}.narrow_bits : (union real){.wide = number}.wide_bits;
    return true;
}

static bool encode_whole(const struct channel *channel, long double number, uint64_t *bits)
{
    const long double most = channel->coding == BCD ? powl(10, channel->bits / 4.0) - 1
                                                    : all_ones(channel->bits - (channel->coding == SIGNED));
    if (!(number <= most && number >= (channel->coding == SIGNED ? -most - 1 : 0))) {
        return false;
    }
    *bits = number < 0 ? (uint64_t)(int64_t)number : (uint64_t)number;
    if (channel->coding == BCD) {
        uint64_t rest = *bits;
        *bits = 0;
        for (unsigned shift = 0; rest; shift += 4, rest /= 10) {
            *bits |= rest % 10 << shift;
        }
    }
    return true;
}

static bool encode_number(const struct channel *channel, hwt_value value, uint8_t *image, size_t element)
{
    const struct code *codes = channel->codes.items;
    const uint64_t index = value.type == HWT_BOOL ? value.b : value.u;
    const long double number = codes                     ? (long double)codes[index].value
                               : value.type == HWT_FLOAT ? value.f
                               : value.type == HWT_INT   ? (long double)value.i
                                                         : (long double)index;
    uint64_t bits = 0;
    if (channel->coding == REAL ? !encode_real(channel, (double)number, &bits)
                                : !encode_whole(channel, roundl(number), &bits)) {
        return false;
    }
    const uint64_t mask = all_ones(channel->bits) << channel->bit;
    store(channel, image, element, (load(channel, image, element) & ~mask) | (bits << channel->bit & mask));
    return true;
}

size_t codec_encode(const struct channel *channel, hwt_value value, uint8_t *image)
{
    const struct range *range = &channel->where.range;
    if (channel->type == HWT_STRING) {
        const size_t length = strlen(value.s);
        for (size_t i = 0; i < range->size; i++) {
            image[placed(channel, i)] = i < length ? (uint8_t)value.s[i] : 0;
        }
        return range->size;
    }
    if (channel->type != HWT_ARRAY) {
        return encode_number(channel, value, image, 0) ? range->size : 0;
    }
    const size_t count = value.a ? value.a->count : 0;
    for (size_t i = 0; i < count; i++) {
        if (!encode_number(channel, hwt_array_get(value.a, i), image, i)) {
            return 0;
        }
    }
    return count * channel->size % range->cycle ? 0 : count * channel->size;
}
