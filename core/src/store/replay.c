#include "channel/channel.h"
#include "run/io.h"
#include "run/traffic.h"
#include "store/fields.h"
#include "store/tape.h"

#include <inttypes.h>
#include <string.h>

/* The first call of this kind that belongs to the device's present stay, or to any later one for an open. */
static struct tape_queue *queue_for(const hwt_io *io, enum tape_call_kind kind)
{
    const struct track *track = io->origin->track;
    const unsigned stay = atomic_load(&track->stay);
    char key[TAPE_KEY_SIZE];
    tape_queue_key(key, kind, io->call->channel ? io->call->channel->name : "");
    struct tape_queue *queue = name_map_find(&track->queues, key);
    while (queue && queue->first && queue->first->stay < stay) {
        queue->first = queue->first->next;
    }
    return queue && queue->first && (kind == CALL_OPEN || queue->first->stay == stay) ? queue : NULL;
}

static struct tape_queue *next_queue(const hwt_io *io)
{
    struct tape_queue *queue = queue_for(io, io->call->kind);
    /* A fresh read that nobody made then asks what a poll asked. */
    return !queue && io->call->kind == CALL_READ ? queue_for(io, CALL_POLL) : queue;
}

static void take_call(hwt_io *io, struct tape_queue *queue)
{
    struct tape_call *call = io->call;
    call->has_begun = true;
    call->recorded = queue->first;
    queue->first = queue->first->next;
    atomic_store(&io->origin->track->stay, call->recorded->stay);
}

static const struct tape_entry *next_entry(const struct tape_call *call)
{
    return call->recorded && !call->has_failed ? list_at(&call->recorded->entries, call->next) : NULL;
}

static unsigned byte_at(const hwt_traffic *traffic, size_t index)
{
    const unsigned width = traffic->width ? traffic->width : 1;
    return traffic_element(traffic->out, index / width, width) >> 8 * (width - 1 - index % width) & 0xFF;
}

static size_t bytes_in(const hwt_traffic *traffic, size_t count)
{
    return count * (traffic->width ? traffic->width : 1);
}

static void give_data(const char *hex, hwt_traffic *traffic)
{
    const size_t width = bytes_in(traffic, 1);
    const size_t count = strlen(hex) / 2 / width;
    traffic->in_count = count < traffic->in_count ? count : traffic->in_count;
    for (size_t i = 0; i < traffic->in_count; i++) {
        uint32_t element = 0;
        for (size_t byte = 0; byte < width; byte++, hex += 2) {
            element = element << 8 | (uint32_t)hex_byte(hex);
        }
        if (width == 4) {
            ((uint32_t *)traffic->in)[i] = element;
        } else if (width == 2) {
            ((uint16_t *)traffic->in)[i] = (uint16_t)element;
        } else {
            ((uint8_t *)traffic->in)[i] = (uint8_t)element;
        }
    }
}

static void describe(char out[TRAFFIC_TEXT_SIZE], const struct tape_entry *entry, unsigned width)
{
    uint32_t data[TRAFFIC_SHOWN_BYTES];
    hwt_traffic traffic = {entry->operation, .width = width, .in = data, .in_count = HWT_COUNT(data)};
    memcpy(traffic.arguments, entry->arguments, sizeof traffic.arguments);
    give_data(entry->out, &traffic);
    traffic_show(out, &traffic, data, traffic.in_count);
}

static hwt_status differ(hwt_io *io, const hwt_traffic *traffic)
{
    hwt_tree *tree = io->origin->tree;
    struct tape_call *call = io->call;
    const struct tape_entry *entry = next_entry(call);
    char asked[TRAFFIC_TEXT_SIZE] = "nothing more";
    char recorded[TRAFFIC_TEXT_SIZE];
    char place[16] = "";
    if (traffic) {
        traffic_show(asked, traffic, traffic->out, traffic->out_count);
    }
    snprintf(recorded, sizeof recorded, "%s",
             entry            ? "a wait that ended otherwise"
             : call->recorded ? "nothing more"
                              : "no such call left");
    if (entry && !entry->decision) {
        describe(recorded, entry, traffic ? traffic->width : 1);
    }
    if (call->recorded) {
        snprintf(place, sizeof place, ":%u", entry ? entry->line : call->recorded->line);
    }
    char text[1200];
    snprintf(text, sizeof text,
             "the replay differs from %.200s%s: in %s of %.100s, the driver asks %s, and the recording has %s",
             tree->tape.path, place, tape_call_names[call->kind],
             call->channel ? call->channel->name : io->origin->info.name, asked, recorded);
    pthread_mutex_lock(&tree->tape.lock);
    const bool is_first = !tree->tape.has_differed;
    tree->tape.has_differed = true;
    pthread_mutex_unlock(&tree->tape.lock);
    hwt_tree_log(tree, is_first ? HWT_LOG_ERROR : HWT_LOG_DEBUG, "hwtree", "%s", text);
    tree_note_failure(tree, HWT_DEVICE_ERROR, text);
    call->has_failed = true;
    return hwt_fail(io, HWT_DEVICE_ERROR, "the request differs from the recording");
}

/* What the core does by itself may go on for longer than the recording, and that is no difference. */
static hwt_status run_out(hwt_io *io, const hwt_traffic *traffic)
{
    hwt_device *device = io->origin;
    const struct tape_call *call = io->call;
    const struct tape *tape = &device->tree->tape;
    const bool is_asked_for = call->kind == CALL_READ || call->kind == CALL_WRITE || call->kind == CALL_MESSAGE;
    const bool is_never_there = call->kind == CALL_OPEN && device->track->stays == 0;
    if (call->recorded ? !call->recorded->was_cut : is_asked_for || is_never_there) {
        return differ(io, traffic);
    }
    const bool has_later_stay = atomic_load(&device->track->stay) < device->track->stays;
    if (call->kind == CALL_OPEN || (call->recorded && has_later_stay)) {
        lifecycle_lose(device, io->session,
                       has_later_stay ? "it was interrupted here in the recording" : "the recording has ended");
    } else if (call->kind == CALL_POLL && !device->ports.count && hwt_now() - tape->began > tape->length) {
        lifecycle_lose(device, io->session,
                       has_later_stay ? "it was reopened here in the recording" : "the recording has ended");
    }
    return HWT_CANCELLED;
}

static bool matches(const struct tape_entry *entry, const hwt_traffic *traffic)
{
    const size_t length = bytes_in(traffic, traffic->out_count);
    if (entry->decision || strcmp(entry->operation, traffic->operation) != 0 ||
        memcmp(entry->arguments, traffic->arguments, sizeof entry->arguments) != 0 ||
        strlen(entry->out) != 2 * length || strlen(entry->in) > 2 * bytes_in(traffic, traffic->in_count)) {
        return false;
    }
    for (size_t i = 0; i < length; i++) {
        if ((unsigned)hex_byte(entry->out + 2 * i) != byte_at(traffic, i)) {
            return false;
        }
    }
    return true;
}

hwt_status replay_traffic(hwt_io *io, hwt_traffic *traffic)
{
    struct tape_call *call = io->call;
    if (!call) {
        return hwt_fail(io, HWT_UNSUPPORTED, "traffic from outside the lane cannot be replayed");
    }
    struct tape_queue *queue = call->has_begun ? NULL : next_queue(io);
    if (queue) {
        take_call(io, queue);
    }
    const struct tape_entry *entry = next_entry(call);
    if (call->has_failed) {
        return hwt_fail(io, HWT_DEVICE_ERROR, "the request differs from the recording");
    }
    if (!entry || !matches(entry, traffic)) {
        return entry ? differ(io, traffic) : run_out(io, traffic);
    }
    call->next++;
    give_data(entry->in, traffic);
    if (*entry->message) {
        io->failure = entry->status;
        snprintf(io->message, sizeof io->message, "%s", entry->message);
    }
    return entry->status;
}

bool replay_decision(hwt_io *io, const char *decision, bool live)
{
    struct tape_call *call = io->call;
    struct tape_queue *queue = call->has_begun ? NULL : next_queue(io);
    const struct tape_entry *entry = queue ? list_at(&queue->first->entries, 0) : next_entry(call);
    if (!entry) {
        /* With nothing to go by, a wait must still end. */
        return live;
    }
    if (!entry->decision || strcmp(entry->decision, decision) != 0) {
        return false;
    }
    if (queue) {
        take_call(io, queue);
    }
    call->next++;
    return true;
}

void replay_end(hwt_io *io)
{
    if (next_entry(io->call) && !io_cancelled(io)) {
        differ(io, NULL);
    }
}

static const struct tape_cue *next_cue(struct track *track, hwt_time *wait_until)
{
    const struct tape *tape = &track->device->tree->tape;
    const unsigned stay = atomic_load(&track->stay);
    const struct tape_cue *cue = NULL;
    while ((cue = list_at(&track->cues, track->next_cue)) != NULL && cue->stay < stay) {
        track->next_cue++;
    }
    cue = cue && cue->stay == stay ? cue : NULL;
    *wait_until = cue && tape->began + cue->time > hwt_now() ? tape->began + cue->time : 0;
    track->next_cue += cue && !*wait_until;
    return *wait_until ? NULL : cue;
}

void replay_on_cue(struct timer *timer)
{
    struct track *track = CONTAINER_OF(timer, struct track, cue_timer);
    hwt_device *device = track->device;
    const unsigned session = atomic_load(&device->serving);
    hwt_time later = 0;
    for (const struct tape_cue *cue = NULL; session && (cue = next_cue(track, &later)) != NULL;) {
        if (cue->loss) {
            lifecycle_lose(device, session, cue->loss);
            return;
        }
        struct job *job = cue->kind == CALL_INPUT ? &device->polls.input : &device->polls.scan;
        const bool can = cue->kind == CALL_INPUT ? device->driver->input != NULL : device->driver->scan != NULL;
        /* Each cue needs a turn of its own. */
        if (can && !lane_submit_if_idle(job)) {
            track->next_cue--;
            later = hwt_after(0.001);
            break;
        }
    }
    if (later) {
        timer_set(&device->tree->timers, &track->cue_timer, later);
    }
}
