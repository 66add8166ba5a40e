/* Copies of arrays, thinned if the client asks. A copy lets a slow client read on without holding a driver's buffer. */
#ifndef REST_JSON_THINNING_H
#define REST_JSON_THINNING_H

#include <hwtree/types.h>

struct thinning {
    size_t points; /* the most elements; 0 for all */
    bool envelope; /* of one dimension: the least and the greatest of each stretch, so that no peak is lost */
};

struct thinned {
    hwt_array array;
    size_t step; /* 1 if nothing was left out */
    bool is_envelope;
};

/* Sets all but the data. */
struct thinned thinning_plan(const hwt_array *whole, struct thinning how);
/* The caller frees the data. False when memory is short. */
bool thinning_fill(const hwt_array *whole, struct thinned *thinned);

#endif
