#include <hwtree/gpib.h>

enum { ADDRESSES = 31, MOST_STALE_MESSAGES = 64 };

/* An instrument that has something to say begins within this time. */
static const double talker_delay = 0.02;

struct port_state {
    /* By primary address: no reply is left over, or until when one may still come. */
    struct reply_state {
        bool in_step;
        hwt_time late_until;
    } replies[ADDRESSES];
};

struct interface_state {
    bool copied;
    hwt_gpib_unit unit;
};

static const hwt_key_def place_keys[] = {
    {HWT_KEY(hwt_gpib_unit, address), .required = true, .min = 1, .max = ADDRESSES - 1,
     .help = "primary address; the controller has 0"},
    {HWT_KEY(hwt_gpib_unit, secondary), .fallback = "-1", .min = -1, .max = ADDRESSES - 1,
     .help = "secondary address; -1 for none"},
    {HWT_KEY(hwt_gpib_unit, eoi), .fallback = "true", .help = "assert EOI with the last byte sent"},
    {HWT_KEY(hwt_gpib_unit, wait_ready), .fallback = "false",
     .help = "after sending, hold the bus until the device is ready for more"},
    {HWT_KEY(hwt_gpib_unit, device_clear), .fallback = "false",
     .help = "flush late replies by a device clear, which resets some instruments"},
};

static void attach(hwt_setup *setup)
{
    const hwt_gpib_unit *unit = hwt_setup_place(setup);
    const uint64_t first = unit->address * ADDRESSES;
    if (unit->secondary < 0) {
        hwt_setup_claim(setup, "address", "address", first, first + ADDRESSES - 1, "GPIB address %u", unit->address);
    } else {
        const uint64_t own = first + (uint64_t)unit->secondary;
        hwt_setup_claim(setup, "address", "address", own, own, "GPIB address %u, secondary %d", unit->address,
                        unit->secondary);
    }
}

hwt_gpib_unit *hwt_gpib_settings(hwt_io *io)
{
    const hwt_binding *binding = NULL;
    if (hwt_io_binding(io, HWT_GPIB, &binding) != HWT_OK) {
        return NULL;
    }
    struct interface_state *state = binding->state;
    if (!state->copied) {
        *state = (struct interface_state){true, *(const hwt_gpib_unit *)hwt_io_place(io)};
    }
    return &state->unit;
}

static hwt_status write_bytes(hwt_io *io, const void *bytes, size_t length, hwt_time deadline)
{
    hwt_gpib_unit unit = *(const hwt_gpib_unit *)hwt_io_place(io);
    const hwt_gpib_unit *adjusted = hwt_gpib_settings(io);
    if (adjusted) {
        unit.eoi = adjusted->eoi;
        unit.wait_ready = adjusted->wait_ready;
    }
    hwt_visit visit;
    HWT_TRY(hwt_bridge_enter(io, &visit));
    const hwt_gpib_controller *controller = visit.ops;
    return hwt_bridge_leave(io, &visit, controller->send(io, &unit, bytes, length, deadline));
}

static hwt_status read_chunk(hwt_io *io, hwt_stream_chunk *chunk, hwt_time deadline)
{
    const hwt_gpib_unit *unit = hwt_io_place(io);
    if (deadline == 0) {
        return HWT_TIMEOUT;
    }
    hwt_visit visit;
    HWT_TRY(hwt_bridge_enter(io, &visit));
    const hwt_gpib_controller *controller = visit.ops;
    return hwt_bridge_leave(io, &visit, controller->receive(io, unit, chunk, deadline));
}

static hwt_status act(hwt_io *io, hwt_gpib_action action)
{
    const hwt_gpib_unit *unit = hwt_io_place(io);
    hwt_trace(io, NULL, 0, "GPIB action %d", action);
    hwt_visit visit;
    HWT_TRY(hwt_bridge_enter(io, &visit));
    return hwt_bridge_leave(io, &visit, ((const hwt_gpib_controller *)visit.ops)->act(io, unit, action));
}

static struct reply_state *replies_of(const hwt_io *io)
{
    const hwt_gpib_unit *unit = hwt_io_place(io);
    return &((struct port_state *)hwt_io_port_state(io))->replies[unit->address];
}

static void overdue(hwt_io *io, bool was_cancelled)
{
    (void)was_cancelled;
    *replies_of(io) = (struct reply_state){.late_until = hwt_deadline(io)};
}

static hwt_status drain(hwt_io *io, hwt_time late_until)
{
    for (int i = 0; i < MOST_STALE_MESSAGES; i++) {
        char stale[256];
        hwt_stream_chunk chunk = {stale, sizeof stale, -1, 0, false};
        const hwt_time soon = hwt_after(talker_delay);
        const hwt_status status = read_chunk(io, &chunk, i == 0 && late_until > soon ? late_until : soon);
        if (status != HWT_OK) {
            return status == HWT_TIMEOUT ? HWT_OK : status;
        }
        hwt_trace(io, stale, chunk.length, "discard");
    }
    /* It answers each time that it is addressed, so nothing that it says is old. */
    return HWT_OK;
}

static hwt_status discard(hwt_io *io)
{
    const hwt_gpib_unit *unit = hwt_io_place(io);
    struct reply_state *replies = replies_of(io);
    if (!replies->in_step) {
        HWT_TRY(unit->device_clear ? act(io, HWT_GPIB_CLEAR) : drain(io, replies->late_until));
        /* Units with secondary addresses share the entry, so one cannot vouch for the others. */
        replies->in_step = unit->secondary < 0;
    }
    return HWT_OK;
}

/* A device that was lost or stopped may have been in the middle of an exchange. */
static hwt_status open_unit(hwt_io *io)
{
    replies_of(io)->in_step = false;
    return HWT_OK;
}

static hwt_status enter(hwt_io *io, hwt_visit *visit, const hwt_gpib_controller **controller)
{
    const hwt_binding *binding = NULL;
    HWT_TRY(hwt_io_binding(io, HWT_GPIB, &binding));
    HWT_TRY(hwt_bridge_enter(io, visit));
    *controller = visit->ops;
    return HWT_OK;
}

hwt_status hwt_gpib_do(hwt_io *io, hwt_gpib_action action)
{
    const hwt_binding *binding = NULL;
    HWT_TRY(hwt_io_binding(io, HWT_GPIB, &binding));
    return act(io, action);
}

hwt_status hwt_gpib_serial_poll(hwt_io *io, uint8_t *status_byte)
{
    const hwt_gpib_unit *unit = hwt_io_place(io);
    const hwt_time deadline = hwt_deadline(io);
    const hwt_gpib_controller *controller = NULL;
    hwt_visit visit;
    HWT_TRY(enter(io, &visit, &controller));
    const hwt_status status = hwt_bridge_leave(io, &visit, controller->serial_poll(io, unit, status_byte, deadline));
    if (status == HWT_OK) {
        hwt_trace(io, NULL, 0, "serial poll: 0x%02X", *status_byte);
    }
    return status == HWT_TIMEOUT ? hwt_fail(io, status, "no answer to a serial poll within %g s", hwt_io_timeout(io))
                                 : status;
}

hwt_status hwt_gpib_lines(hwt_io *io, unsigned *lines)
{
    const hwt_gpib_controller *controller = NULL;
    hwt_visit visit;
    HWT_TRY(enter(io, &visit, &controller));
    return hwt_bridge_leave(io, &visit, controller->lines(io, lines));
}

hwt_status hwt_gpib_command(hwt_io *io, const void *bytes, size_t length)
{
    const hwt_gpib_controller *controller = NULL;
    hwt_visit visit;
    hwt_trace(io, bytes, length, "command");
    HWT_TRY(enter(io, &visit, &controller));
    return hwt_bridge_leave(io, &visit, controller->command(io, bytes, length));
}

hwt_status hwt_gpib_receive(hwt_io *io, void *bytes, size_t capacity, int end, size_t *length)
{
    const hwt_binding *binding = NULL;
    HWT_TRY(hwt_io_binding(io, HWT_GPIB, &binding));
    hwt_stream_chunk chunk = {bytes, capacity, end, 0, false};
    const hwt_status status = read_chunk(io, &chunk, hwt_deadline(io));
    hwt_trace(io, bytes, chunk.length, "receive");
    *length = chunk.length;
    if (status == HWT_TIMEOUT) {
        overdue(io, false);
    }
    return status;
}

static const hwt_stream_ops stream_ops = {write_bytes, read_chunk, overdue, discard, NULL};

static const hwt_offer offers[] = {{"stream", HWT_STREAM_VERSION, &stream_ops}, {"gpib", 1, NULL}};

const hwt_interface hwt_gpib_interface = {.size = sizeof(hwt_interface),
                                          .name = "gpib",
                                          .version = 1,
                                          .includes = HWT_STREAM,
                                          .state_size = sizeof(struct interface_state)};

const hwt_bus_def hwt_gpib_bus = {
    .size = sizeof(hwt_bus_def),
    .name = "gpib",
    .place = HWT_SETTINGS(hwt_gpib_unit, place_keys),
    .offers = HWT_TABLE(offers),
    .port_state_size = sizeof(struct port_state),
    .attach = attach,
    .open = open_unit,
};
