/* Cropping a frame, and changing its depth and layout. */
#include "arithmetic.h"

enum colour { RED, GREEN, BLUE, SECOND_GREEN, GREY, COLOURS };

static const enum colour orders[][4] = {
    [HWT_GRAYSCALE] = {GREY},
    [HWT_RGB] = {RED, GREEN, BLUE},
    [HWT_BGR] = {BLUE, GREEN, RED},
    [HWT_RGBG] = {RED, GREEN, BLUE, SECOND_GREEN},
    [HWT_GRGB] = {GREEN, RED, SECOND_GREEN, BLUE},
    [HWT_RGGB] = {RED, GREEN, SECOND_GREEN, BLUE},
};

/* Works out the colours that `to` has and `from` lacks. Grey has the weights of ITU-R BT.601. */
static void complete(uint32_t pixel[COLOURS], unsigned from, unsigned to)
{
    if (from == 1) {
        pixel[RED] = pixel[GREEN] = pixel[BLUE] = pixel[SECOND_GREEN] = pixel[GREY];
        return;
    }
    if (from == 3) {
        pixel[SECOND_GREEN] = pixel[GREEN];
    } else if (to != 4) {
        pixel[GREEN] = (pixel[GREEN] + pixel[SECOND_GREEN] + 1) / 2;
    }
    pixel[GREY] = (299 * pixel[RED] + 587 * pixel[GREEN] + 114 * pixel[BLUE] + 500) / 1000;
}

void frame_convert(const struct frame *from, unsigned x, unsigned y, const struct frame *to)
{
    const unsigned given = samples_per_pixel(from->layout);
    const unsigned wanted = samples_per_pixel(to->layout);
    const unsigned shift = from->bits - to->bits;
    const bool is_wide = from->element == HWT_UINT16;
    size_t out = 0;
    for (size_t row = y; row < (size_t)y + to->height; row++) {
        size_t in = (row * from->width + x) * given;
        for (unsigned column = 0; column < to->width; column++) {
            uint32_t pixel[COLOURS] = {0};
            for (unsigned i = 0; i < given; i++, in++) {
                pixel[orders[from->layout][i]] = is_wide ? ((uint16_t *)from->data)[in] : ((uint8_t *)from->data)[in];
            }
            complete(pixel, given, wanted);
            for (unsigned i = 0; i < wanted; i++, out++) {
                const uint32_t sample = pixel[orders[to->layout][i]] >> shift;
                if (is_wide) {
                    ((uint16_t *)to->data)[out] = (uint16_t)sample;
                } else {
                    ((uint8_t *)to->data)[out] = (uint8_t)sample;
                }
            }
        }
    }
}
