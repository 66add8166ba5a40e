#include "store/tape.h"
#include "run/io.h"

const char *const tape_call_names[CALL_KINDS + 1] = {"open",    "close", "poll",      "read",  "write", "safe",
                                                     "message", "task",  "read-back", "input", "scan",  NULL};

const char *tape_queue_key(char out[TAPE_KEY_SIZE], enum tape_call_kind kind, const char *channel)
{
    snprintf(out, TAPE_KEY_SIZE, "%s %s", tape_call_names[kind], channel);
    return out;
}

void tape_begin(hwt_io *io, enum tape_call_kind kind, const hwt_channel *channel)
{
    *io->call = (struct tape_call){.kind = kind, .channel = channel};
    /* An open marks a new stay, so it counts even if it has no traffic. */
    if (kind == CALL_OPEN) {
        tape_decide(io, "begin", true);
    }
}

void tape_end(hwt_io *io)
{
    if (io->call->has_begun) {
        (io->origin->tree->tape.replays ? replay_end : record_end)(io);
    }
    io->call->has_begun = false;
}

void tape_came_on(hwt_device *device)
{
    if (device->tree->tape.replays) {
        timer_set(&device->tree->timers, &device->track->cue_timer, hwt_now());
    }
}

bool tape_decide(hwt_io *io, const char *decision, bool live)
{
    if (!io->origin->track || !io->call) {
        return live;
    }
    if (io->origin->tree->tape.replays) {
        return replay_decision(io, decision, live);
    }
    if (live) {
        record_decision(io, decision);
    }
    return live;
}

hwt_status tape_start(hwt_tree *tree, hwt_error *error)
{
    tree->tape.began = hwt_now();
    return tree->tape.path && !tree->tape.replays ? record_open(tree, error) : HWT_OK;
}

void tape_stop(hwt_tree *tree)
{
    if (tree->tape.replays) {
        if (tree->tape.began && !tree->tape.has_differed) {
            hwt_tree_log(tree, HWT_LOG_INFO, "hwtree", "every request of the replay matched %s", tree->tape.path);
        }
    } else {
        record_close(tree);
    }
}
