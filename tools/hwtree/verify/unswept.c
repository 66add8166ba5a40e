/* The account of the channels that the sweeps did not reach. */
#include "command.h"
#include "verify/rig.h"

#include <stdlib.h>
#include <string.h>

/* The last digits of a name. */
struct numbering {
    int start, end;
    unsigned long number;
};

static struct numbering numbering_of(const char *name)
{
    int end = (int)strlen(name);
    while (end > 0 && !strchr("0123456789", name[end - 1])) {
        end--;
    }
    int start = end;
    while (start > 0 && strchr("0123456789", name[start - 1])) {
        start--;
    }
    return (struct numbering){start, end, strtoul(name + start, NULL, 10)};
}

/* Names the run that begins at `first`, as a shell would: ch{0..3}. Gives its length. */
static size_t name_run(const struct rig *rig, const struct pair *first, char **text)
{
    const char *name = hwt_channel_name(first->channel);
    const struct numbering at = numbering_of(name);
    size_t count = 1;
    for (; at.end && first + count < rig->pairs + rig->pair_count && first[count].obstacle == first->obstacle;
         count++) {
        char *next = format_text("%.*s%lu%s", at.start, name, at.number + count, name + at.end);
        const bool follows = strcmp(next, hwt_channel_name(first[count].channel)) == 0;
        free(next);
        if (!follows) {
            break;
        }
    }
    *text = count == 1
                ? format_text("%s", name)
                : format_text("%.*s{%lu..%lu}%s", at.start, name, at.number, at.number + count - 1, name + at.end);
    return count;
}

static void list_obstacle(struct rig *rig, const struct pair *first)
{
    enum { WIDTH = 96 };
    char *names = NULL;
    size_t size = 0;
    size_t total = 0;
    int column = WIDTH;
    FILE *out = must(open_memstream(&names, &size));
    for (const struct pair *pair = first; pair < rig->pairs + rig->pair_count;) {
        char *run = NULL;
        const size_t count = name_run(rig, pair, &run);
        if (pair->obstacle == first->obstacle) {
            if (column + (int)strlen(run) > WIDTH) {
                fprintf(out, "\n%21s", "");
                column = 0;
            }
            column += fprintf(out, " %s", run);
            total += count;
        }
        free(run);
        pair += count;
    }
    fclose(out);
    report_unchecked(&rig->tally, "channel", "%s (%zu):%s", first->obstacle, total, names);
    free(names);
}

void report_unswept(struct rig *rig)
{
    FOR_EACH_PAIR (pair, rig) {
        if (pair->has_followed) {
            rig->swept++;
            report_pass(&rig->tally, "read", "%s: follows what is written", hwt_channel_name(pair->channel));
        } else if (pair->model && !pair->is_input && !pair->is_output) {
            pair->obstacle = "not swept, as neither side can be set";
        }
    }
    FOR_EACH_PAIR (pair, rig) {
        const struct pair *first = rig->pairs;
        while (first->obstacle != pair->obstacle) {
            first++;
        }
        if (pair->obstacle && first == pair) {
            list_obstacle(rig, pair);
        }
    }
}
