/* An image as areaDetector knows it: grey, or red, green and blue side by side. */
#ifndef EPICS_PICTURE_H
#define EPICS_PICTURE_H

#include <hwtree/types.h>

HWT_BEGIN_DECLS

struct picture {
    size_t rank;
    size_t sizes[3]; /* fastest first: columns and rows, or 3, columns and rows */
    size_t count;
    bool has_colour;
};

/* False if the array's shape does not agree with its layout. */
bool picture_measure(const hwt_array *array, struct picture *picture);
/* For an array that was measured. `out` has room for the picture's count of the array's elements. */
void picture_fill(const hwt_array *array, void *out);

HWT_END_DECLS
#endif
