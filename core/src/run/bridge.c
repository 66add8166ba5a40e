/* The way from a device to the bridge it sits on, and what buses and bridges may ask of the core. */
#include "life/lifecycle.h"
#include "run/io.h"
#include "run/log.h"
#include "run/poll.h"
#include "run/traffic.h"
#include "sim/model.h"

#include <assert.h>

static_assert(sizeof(struct visit) <= sizeof((hwt_visit){0}.core), "hwt_visit is part of the ABI and cannot grow");

hwt_status hwt_io_binding(hwt_io *io, const hwt_interface *interface, const hwt_binding **binding)
{
    hwt_device *device = io->device;
    for (size_t i = 0; i < device->link_count; i++) {
        if (device->links[i].interface == interface) {
            *binding = &device->links[i].binding;
            return HWT_OK;
        }
    }
    return hwt_fail(io, HWT_UNSUPPORTED, "driver '%s' uses the interface '%s' without needing it", device->driver->name,
                    interface->name);
}

const void *hwt_io_place(const hwt_io *io)
{
    return io->device->place;
}

void *hwt_io_port_state(const hwt_io *io)
{
    return io->device->port ? io->device->port->state : NULL;
}

void hwt_io_charge(hwt_io *io, double seconds)
{
    io->charge += seconds;
}

hwt_status hwt_bridge_enter(hwt_io *io, hwt_visit *visit)
{
    hwt_device *child = io->device;
    hwt_device *bridge = child->parent;
    /* Only at the origin: a bus operation that has begun is not cut off half-way, except in a wait. */
    if (!io->visit && io_cancelled(io)) {
        return HWT_CANCELLED;
    }
    if (io->stop) {
        return hwt_fail(io, HWT_REFUSED, "a task's thread may use the bus only through hwt_in_lane");
    }
    const bool take_lane = bridge->lane != child->lane;
    if (take_lane) {
        lane_take(bridge->lane);
    }
    const unsigned session = atomic_load(&bridge->session);
    if (!atomic_load(&bridge->carrying)) {
        if (take_lane) {
            lane_give(bridge->lane);
        }
        return hwt_fail(io, HWT_OFFLINE, "bridge '%s' is not on", bridge->info.name);
    }
    struct visit *own = (struct visit *)visit->core;
    *own = (struct visit){io->visit, child, session, take_lane};
    visit->ops = bridge->bridge_ops;
    visit->port = child->info.port;
    io->visit = own;
    io->device = bridge;
    return HWT_OK;
}

hwt_status hwt_bridge_leave(hwt_io *io, hwt_visit *visit, hwt_status status)
{
    const struct visit *own = (struct visit *)visit->core;
    hwt_device *bridge = io->device;
    if (status == HWT_DISCONNECTED || status == HWT_WRONG_DEVICE || (status == HWT_BUS_ERROR && !bridge->bus.mapped)) {
        lifecycle_lose(bridge, own->session, hwt_io_cause(io, status));
    }
    if (own->took_lane) {
        lane_give(bridge->lane);
    }
    io->visit = own->outer;
    io->device = own->child;
    return status;
}

/* Looking for input that is not there is no transfer. */
static void trace(hwt_io *io, const hwt_traffic *traffic, hwt_status status)
{
    char text[TRAFFIC_TEXT_SIZE];
    if (status != HWT_TIMEOUT || traffic->out_count) {
        const bool shows_input = status == HWT_OK && !traffic->out_count;
        device_log(io->device, HWT_LOG_TRACE, "%s for %s%s%s",
                   traffic_show(text, traffic, shows_input ? traffic->in : traffic->out,
                                shows_input ? traffic->in_count : traffic->out_count),
                   io->visit->child->info.name, status ? ": " : "", status ? hwt_status_name(status) : "");
    }
}

hwt_status hwt_bridge_call(hwt_io *io, hwt_traffic *traffic,
                           hwt_status (*carry)(hwt_io *io, const hwt_visit *visit, hwt_traffic *traffic,
                                               const void *context),
                           const void *context)
{
    hwt_visit visit = {0};
    HWT_TRY(hwt_bridge_enter(io, &visit));
    const bool is_taped = io->device->track && !io->device->parent;
    const bool replays = is_taped && io->device->tree->tape.replays;
    const hwt_status status = replays ? replay_traffic(io, traffic) : carry(io, &visit, traffic, context);
    if (device_logs(io->device, HWT_LOG_TRACE)) {
        trace(io, traffic, status);
    }
    /* An interrupt handler's traffic is left out, as no interrupt comes in a replay. */
    if (is_taped && !replays && io->call) {
        record_traffic(io, traffic, status);
    }
    return hwt_bridge_leave(io, &visit, status);
}

const void *hwt_io_child(const hwt_io *io, size_t index, unsigned *port)
{
    const hwt_device *child = list_at(&io->device->children, index);
    if (child && port) {
        *port = child->info.port;
    }
    return child ? child->place : NULL;
}

void hwt_notify_port(hwt_io *io, unsigned port)
{
    poll_notify_port(io->device, port);
}
