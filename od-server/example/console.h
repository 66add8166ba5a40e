/* The lines that play the example board's physical side. */
#ifndef OD_EXAMPLE_CONSOLE_H
#define OD_EXAMPLE_CONSOLE_H

#include "board.h"

struct console {
    struct example_board *board;
    uint64_t events_to_drop;
    unsigned restart_with; /* a firmware, or 0; the program acts on it */
};

/* Gives NULL, or why the line was not obeyed. It cuts the line up. */
const char *console_obey(struct console *console, char *line);

#endif
