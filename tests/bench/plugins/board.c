/* A board that interrupts, and tells when it did. It exists only as its model. */
#include <hwtree/regs.h>

enum { ENABLE = 0, PENDING = 4, TIME_LOW = 8, TIME_HIGH = 12, COUNT_AND_CLEAR = 16, BANK_SIZE = 20 };
enum { RAISED, COUNT };

static void configure(hwt_setup *setup)
{
    hwt_regs_require(setup, 0, BANK_SIZE);
}

static hwt_status open_board(hwt_io *io)
{
    hwt_irq irq;
    HWT_TRY(hwt_regs_enable_interrupt(io, 0, &irq));
    return irq.vector ? hwt_regs_write32(io, 0, ENABLE, 1) : hwt_fail(io, HWT_UNSUPPORTED, "it has no interrupt");
}

static void interrupt(hwt_io *io, unsigned line)
{
    (void)line;
    hwt_request_scan(io);
}

static hwt_status scan(hwt_io *io)
{
    uint32_t pending = 0;
    uint32_t words[3];
    HWT_TRY(hwt_regs_read32(io, 0, PENDING, &pending));
    if (pending) {
        HWT_TRY(hwt_regs_read_block(io, 0, TIME_LOW, 4, words, HWT_COUNT(words)));
        hwt_publish(io, RAISED, 0, hwt_int((int64_t)((uint64_t)words[1] << 32 | words[0])));
        hwt_publish(io, COUNT, 0, hwt_float(words[2]));
    }
    return HWT_OK;
}

static const hwt_channel_def channels[] = {
    [RAISED] = {"raised", .type = HWT_INT, .flags = HWT_SCANNED, .description = "When, on the monotonic clock"},
    [COUNT] = {"count", .type = HWT_FLOAT, .flags = HWT_SCANNED},
};

static const hwt_default defaults[] = {{"poll", "0"}};

HWT_DRIVER(.name = "bench-board", .needs = HWT_REGS, HWT_CHANNELS(channels), .defaults = HWT_TABLE(defaults),
           .configure = configure, .open = open_board, .scan = scan, .interrupt = interrupt);
