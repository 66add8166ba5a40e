/* VMIC VMIVME-4140: 32 outputs of 12 bits. */
#include <hwtree/regs.h>
#include <math.h>

enum { ID = 0x00, CONTROL = 0x02, OUTPUTS = 0x40 };
enum { BOARD_ID = 0x2A00, STARTED = 0xC000, CHANNELS = 32, CODES = 4096 };
enum { BINARY, TWOS_COMPLEMENT };
enum { ROW_OUTPUTS, ROW_CONTROL };

struct settings {
    struct {
        double min, max;
    } range;
    int coding;
};

static const hwt_key_def keys[] = {
    {HWT_KEY(struct settings, range.min), .fallback = "-10", .min = -100, .max = 100,
     .help = "volts at the lowest code, as the board is jumpered"},
    {HWT_KEY(struct settings, range.max), .fallback = "10", .min = -100, .max = 100,
     .help = "volts one step above the highest code"},
    {HWT_KEY(struct settings, coding), .fallback = "binary", .choices = HWT_WORDS("binary", "twos_complement"),
     .help = "binary is straight or offset binary"},
};

static double step_of(const struct settings *settings)
{
    return (settings->range.max - settings->range.min) / CODES;
}

static void configure(hwt_setup *setup)
{
    const struct settings *settings = hwt_setup_settings(setup);
    hwt_channel_def *outputs = hwt_setup_row(setup, ROW_OUTPUTS);
    hwt_regs_require(setup, 0, OUTPUTS + 2 * CHANNELS);
    if (settings->range.min >= settings->range.max) {
        hwt_setup_error(setup, "range", "'range.min' must be below 'range.max'");
        return;
    }
    outputs->min = settings->range.min;
    outputs->max = settings->range.max - step_of(settings);
    if (!hwt_setup_has(setup, "range") || !hwt_setup_has(setup, "coding")) {
        outputs->inferred = "that channel n is at 0x40 + 2n, and the default 'range' and 'coding'";
    }
}

/* The outputs cannot be read, so a control register that fell back is the only sign of a reset. */
static hwt_status check_board(hwt_io *io, uint16_t *control)
{
    HWT_TRY(hwt_regs_expect(io, 0, ID, 2, BOARD_ID));
    HWT_TRY(hwt_regs_read16(io, 0, CONTROL, control));
    HWT_TRY(hwt_regs_expect(io, 0, ID, 2, BOARD_ID));
    const bool started = (*control & STARTED) == STARTED;
    hwt_state_mark(io, started);
    if (!started) {
        hwt_alarm(io, HWT_MAJOR, HWT_BAD_STATE, "the board has not been started, so its outputs may be off");
    }
    return HWT_OK;
}

static hwt_status open_board(hwt_io *io)
{
    uint16_t control = 0;
    HWT_TRY(check_board(io, &control));
    hwt_identify(io, HWT_ID_MODEL, "VMIVME-4140");
    return HWT_OK;
}

static hwt_status scan(hwt_io *io)
{
    uint16_t control = 0;
    HWT_TRY(check_board(io, &control));
    hwt_publish(io, ROW_CONTROL, 0, hwt_uint(control));
    return HWT_OK;
}

static hwt_status write_output(hwt_io *io, hwt_value *value)
{
    const struct settings *settings = hwt_io_settings(io);
    const long steps = lround((value->f - settings->range.min) / step_of(settings));
    const long code = settings->coding == TWOS_COMPLEMENT ? steps ^ CODES / 2 : steps;
    uint16_t control = 0;
    HWT_TRY(check_board(io, &control));
    value->f = settings->range.min + (double)steps * step_of(settings);
    return hwt_regs_write16(io, 0, OUTPUTS + 2 * hwt_io_index(io), (uint16_t)code);
}

static const hwt_channel_def channels[] = {
    [ROW_OUTPUTS] = {"ch#", CHANNELS, .type = HWT_FLOAT, .unit = "V", .precision = 3, .min = -10,
                     .max = 10 - 20.0 / CODES, .description = "Output voltage",
                     .inferred = "that channel n is at 0x40 + 2n, in the low 12 bits", .write = write_output},
    [ROW_CONTROL] = {"control", .type = HWT_UINT, .flags = HWT_SCANNED, .bits = 16, .description = "Control register"},
};

static hwt_status test_quick(hwt_io *io, const char *const *parameters)
{
    (void)parameters;
    uint16_t control = 0;
    HWT_TRY(check_board(io, &control));
    return (control & STARTED) == STARTED ? hwt_answer(io, "its ID is right, and it has been started")
                                          : hwt_fail(io, HWT_DEVICE_ERROR, "it has not been started");
}

static const hwt_message_def messages[] = {
    {"TEST-QUICK", .help = "Check the ID and that the board was started", .run = test_quick},
};

HWT_DRIVER(.name = "vmic4140", .summary = "VMIC VMIVME-4140, 32 analog outputs of 12 bits",
           .evidence = "The ID and start-up value from one VxWorks application; the place of the outputs from the "
                       "sibling 4132. Ranges, coding and control bits were not found.",
           .needs = HWT_REGS, .settings = HWT_SETTINGS(struct settings, keys), HWT_CHANNELS(channels),
           .configure = configure, .open = open_board, .scan = scan, .messages = HWT_TABLE(messages));
