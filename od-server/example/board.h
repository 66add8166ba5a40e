/* The example board, which the program hwtree-od-board and the model of od-board both run.
 * Like the library, it uses no heap and no system call, and takes one call at a time. */
#ifndef OD_EXAMPLE_BOARD_H
#define OD_EXAMPLE_BOARD_H

#include <od_server.h>

enum { EXAMPLE_VACUUM = 1, EXAMPLE_HEATER, EXAMPLE_CONNECTIONS = 8, EXAMPLE_LIMIT = 1024, EXAMPLE_JOBS = 8 };

struct example_options {
    unsigned firmware; /* 1 or 2 */
    bool hides;
    bool (*send)(void *context, unsigned connection, const uint8_t *frame, size_t length, bool is_event);
    void *context;
};

/* Something that takes time. An object has at most one. */
struct example_job {
    ods_object *object;
    void (*end)(ods_object *object);
    uint64_t milliseconds;
    bool begun;
};

struct example_board {
    ods_server *server;
    struct example_options options;
    bool held;                            /* no job makes progress */
    unsigned failing[EXAMPLE_HEATER + 1]; /* by application: a bit for each step that fails the next time */
    uint64_t writes;                      /* sets that have reached a DAC or a switch */

    uint32_t now;
    struct example_job jobs[EXAMPLE_JOBS];
    ods_board def;
    uint8_t memory[48 * 1024];
};

/* Also restarts. Gives false and fills `fault` as ods_start does. */
bool example_start(struct example_board *board, struct example_options options, uint32_t boot, ods_fault *fault);
/* In place of ods_tick. */
void example_tick(struct example_board *board, uint32_t milliseconds);

#endif
