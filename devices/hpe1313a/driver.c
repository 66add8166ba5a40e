/* HP E1313A scanning ADC: reads the current value table. */
#include <hwtree/vme.h>
#include <math.h>
#include <string.h>

enum { CONTROL_BANK, TABLE_BANK };
enum { ID = 0x00, DEVICE_TYPE = 0x02, STATUS = 0x04, WINDOW = 0x06, FIFO_STATUS = 0x24 };
enum { FIFO_FIXED_MASK = 0x07FC, FIFO_FIXED_BITS = 2 << 9 | 3 << 7 | 0x0F << 2 };
enum { HP_EXTENDED_A24 = 0x4FFF, WINDOW_SIZE = 0x40000, WINDOW_BITS = 0xFC00 };
enum { WINDOW_ON = 1 << 15, HAS_64_CHANNELS = 1 << 11, READY = 1 << 3, PASSED = 1 << 2 };
enum { CHANNELS = 64, TRIES = 4 };

/* Far above any input range or unit conversion of the board. */
static const float impossible_reading = 1e9F;

struct state {
    unsigned fitted;
};

static const hwt_channel_def channels[] = {
    {"ch#", CHANNELS, .type = HWT_FLOAT, .flags = HWT_SCANNED, .unit = "V", .precision = 5,
     .description = "Input voltage"},
};

static void configure(hwt_setup *setup)
{
    hwt_vme_require(setup, CONTROL_BANK, 1 << HWT_A16, 0x40, 0x40);
    hwt_vme_require(setup, TABLE_BANK, 1 << HWT_A24, WINDOW_SIZE, WINDOW_SIZE);
}

static hwt_status read_status(hwt_io *io, uint16_t *status)
{
    HWT_TRY(hwt_regs_expect(io, CONTROL_BANK, ID, 2, HP_EXTENDED_A24));
    return hwt_regs_read16(io, CONTROL_BANK, STATUS, status);
}

static hwt_status check_passed(hwt_io *io, uint16_t status)
{
    if ((status & (READY | PASSED)) != (READY | PASSED)) {
        return hwt_fail(io, HWT_DEVICE_ERROR, "it is not ready, or failed its self-test (status 0x%04X)", status);
    }
    return HWT_OK;
}

static hwt_status open_board(hwt_io *io)
{
    uint16_t status = 0;
    uint16_t type = 0;
    uint16_t window = 0;
    HWT_TRY(read_status(io, &status));
    HWT_TRY(check_passed(io, status));
    ((struct state *)hwt_io_state(io))->fitted = status & HAS_64_CHANNELS ? 64 : 32;
    HWT_TRY(hwt_regs_read16(io, CONTROL_BANK, DEVICE_TYPE, &type));
    hwt_identify(io, HWT_ID_MODEL, "HP VXI model code 0x%03X", type & 0xFFF);

    /* No VXI resource manager need have run, so the driver places the window itself. */
    const uint16_t wanted = (uint16_t)(hwt_vme_bank_of(hwt_io_place(io), TABLE_BANK)->base >> 8);
    HWT_TRY(hwt_regs_read16(io, CONTROL_BANK, WINDOW, &window));
    if (status & WINDOW_ON && (window & WINDOW_BITS) == wanted) {
        return HWT_OK;
    }
    hwt_state_lost(io);
    HWT_TRY(hwt_regs_write16(io, CONTROL_BANK, WINDOW, wanted));
    return hwt_regs_write16(io, CONTROL_BANK, STATUS, WINDOW_ON);
}

/* A value takes two cycles, and the scan may replace it between them. */
static hwt_status read_entry(hwt_io *io, unsigned channel, float *volts)
{
    for (int tries = 0; tries < TRIES; tries++) {
        uint16_t halves[2];
        uint16_t high_again = 0;
        HWT_TRY(hwt_regs_read_block(io, TABLE_BANK, 4 * channel, 2, halves, 2));
        HWT_TRY(hwt_regs_read16(io, TABLE_BANK, 4 * channel, &high_again));
        if (high_again == halves[0]) {
            const uint32_t bits = (uint32_t)halves[0] << 16 | halves[1];
            memcpy(volts, &bits, sizeof bits);
            return HWT_OK;
        }
    }
    return hwt_fail(io, HWT_BAD_REPLY, "the entry of channel %u changed during each of %d reads", channel, TRIES);
}

static hwt_status scan(hwt_io *io)
{
    const unsigned fitted = ((const struct state *)hwt_io_state(io))->fitted;
    float volts[CHANNELS] = {0};
    uint16_t status = 0;
    HWT_TRY(read_status(io, &status));
    if (!(status & WINDOW_ON)) {
        hwt_state_lost(io);
        return HWT_CANCELLED;
    }
    for (unsigned i = 0; i < fitted; i++) {
        HWT_TRY(read_entry(io, i, &volts[i]));
    }
    HWT_TRY(read_status(io, &status));
    for (unsigned i = 0; i < CHANNELS; i++) {
        if (i >= fitted) {
            hwt_alarm(io, HWT_INVALID, HWT_UNSUPPORTED, "this board has %u channels", fitted);
        } else if (isnan(volts[i])) {
            hwt_alarm(io, HWT_INVALID, HWT_UNDEFINED, "no reading: the board is not scanning this channel");
        } else if (isinf(volts[i])) {
            hwt_alarm(io, HWT_INVALID, HWT_OVERLOAD, "the input is beyond the range");
        } else if (fabsf(volts[i]) > impossible_reading) {
            hwt_alarm(io, HWT_INVALID, HWT_BAD_REPLY, "the entry holds no possible reading");
        }
        hwt_publish(io, 0, i, hwt_float(volts[i]));
    }
    return HWT_OK;
}

static hwt_status test_quick(hwt_io *io, const char *const *parameters)
{
    (void)parameters;
    uint16_t status = 0;
    uint16_t fifo = 0;
    HWT_TRY(read_status(io, &status));
    HWT_TRY(check_passed(io, status));
    HWT_TRY(hwt_regs_read16(io, CONTROL_BANK, FIFO_STATUS, &fifo));
    if ((fifo & FIFO_FIXED_MASK) != FIFO_FIXED_BITS) {
        return hwt_fail(io, HWT_DEVICE_ERROR, "the fixed bits of the FIFO status are wrong: it reads 0x%04X", fifo);
    }
    return hwt_answer(io, "its ID, power-on test and fixed status bits are right");
}

static hwt_status test_full(hwt_io *io, const char *const *parameters)
{
    const unsigned fitted = ((const struct state *)hwt_io_state(io))->fitted;
    unsigned scanned = 0;
    HWT_TRY(test_quick(io, parameters));
    for (unsigned i = 0; i < fitted; i++) {
        float volts = 0;
        HWT_TRY(read_entry(io, i, &volts));
        scanned += !isnan(volts);
    }
    return scanned ? hwt_answer(io, "its registers are right, and %u of %u channels have readings", scanned, fitted)
                   : hwt_fail(io, HWT_DEVICE_ERROR, "no channel has a reading: the scan is not running");
}

static const hwt_message_def messages[] = {
    {"TEST-QUICK", .help = "Check the ID, the power-on test and the fixed status bits", .run = test_quick},
    {"TEST-FULL", .help = "Also check that the scan gives readings", .run = test_full},
};

HWT_DRIVER(.name = "hpe1313a", .summary = "HP E1313A scanning ADC, 64 channels",
           .evidence = "Registers from the HP E1313/E1413 user's manual; the place of the value table from the Hall A "
                       "driver; its overload patterns from the sibling E1415. No command opcodes were found, so "
                       "starting the scan is left to init.",
           .needs = HWT_VME, HWT_CHANNELS(channels), .state_size = sizeof(struct state), .configure = configure,
           .open = open_board, .scan = scan, .messages = HWT_TABLE(messages));
