/* VMIC VMIVME-1182: 64 digital inputs, with change-of-state interrupts. */
#include <hwtree/regs.h>

enum { ID = 0x00, CONTROL = 0x02, SELF_TEST = 0x04, INTERRUPT = 0x06, INPUTS = 0x08, DEBOUNCE = 0x20 };
enum { BOARD_ID = 0x3800, IN_SERVICE = 0xC000, SELF_TEST_PASSED = 0x0CBA, BOTH_EDGES = 0xC000 };
enum { WORDS = 4, CHANNELS = 64 };
enum { ROW_WORDS, ROW_BITS, ROW_CHANGES };

static const hwt_channel_def channels[] = {
    [ROW_WORDS] = {"word#", WORDS, .type = HWT_UINT, .flags = HWT_SCANNED, .bits = 16,
                   .description = "Inputs 16n to 16n+15"},
    [ROW_BITS] = {"ch#", CHANNELS, .type = HWT_BOOL, .field_of = "word0", .description = "Input"},
    [ROW_CHANGES] = {"changes#", WORDS, .type = HWT_UINT, .flags = HWT_SCANNED, .bits = 16,
                     .description = "Change-of-state bits of the word",
                     .inferred = "that the change words lie in the order of the inputs, and that reading clears them"},
};

static const hwt_default defaults[] = {{"poll", "0.1"}};

static void configure(hwt_setup *setup)
{
    hwt_regs_require(setup, 0, DEBOUNCE + 2 * CHANNELS);
}

static hwt_status arm_interrupts(hwt_io *io)
{
    hwt_irq irq;
    uint16_t debounce[CHANNELS];
    HWT_TRY(hwt_regs_enable_interrupt(io, 0, &irq));
    if (irq.vector) {
        HWT_TRY(hwt_regs_read_block(io, 0, DEBOUNCE, 2, debounce, CHANNELS));
        for (size_t i = 0; i < CHANNELS; i++) {
            debounce[i] |= BOTH_EDGES;
        }
        HWT_TRY(hwt_regs_write_block(io, 0, DEBOUNCE, 2, debounce, CHANNELS));
    }
    return hwt_regs_write16(io, 0, INTERRUPT, (uint16_t)(irq.level << 8 | irq.vector));
}

static hwt_status check_board(hwt_io *io)
{
    uint16_t result = 0;
    HWT_TRY(hwt_regs_expect(io, 0, ID, 2, BOARD_ID));
    HWT_TRY(hwt_regs_read16(io, 0, SELF_TEST, &result));
    if (result != SELF_TEST_PASSED) {
        return hwt_fail(io, HWT_DEVICE_ERROR, "its self-test gave 0x%04X, not 0x%04X", result, SELF_TEST_PASSED);
    }
    return HWT_OK;
}

static hwt_status open_board(hwt_io *io)
{
    uint16_t control = 0;
    HWT_TRY(check_board(io));
    hwt_identify(io, HWT_ID_MODEL, "VMIVME-1182");
    HWT_TRY(hwt_regs_read16(io, 0, CONTROL, &control));
    if ((control & IN_SERVICE) != IN_SERVICE) {
        hwt_state_lost(io);
        HWT_TRY(hwt_regs_write16(io, 0, CONTROL, IN_SERVICE));
    }
    return arm_interrupts(io);
}

static void close_board(hwt_io *io)
{
    if (hwt_regs_expect(io, 0, ID, 2, BOARD_ID) == HWT_OK) {
        hwt_regs_write16(io, 0, INTERRUPT, 0);
    }
}

static hwt_status scan(hwt_io *io)
{
    uint16_t words[2 * WORDS];
    uint16_t control = 0;
    HWT_TRY(hwt_regs_expect(io, 0, ID, 2, BOARD_ID));
    HWT_TRY(hwt_regs_read_block(io, 0, INPUTS, 2, words, HWT_COUNT(words)));
    HWT_TRY(hwt_regs_read16(io, 0, CONTROL, &control));
    HWT_TRY(hwt_regs_expect(io, 0, ID, 2, BOARD_ID));
    if ((control & IN_SERVICE) != IN_SERVICE) {
        /* In test mode the words do not show the inputs. */
        hwt_state_lost(io);
        return hwt_fail(io, HWT_DEVICE_ERROR, "the board is in test mode");
    }
    for (unsigned i = 0; i < WORDS; i++) {
        hwt_publish(io, ROW_WORDS, i, hwt_uint(words[WORDS - 1 - i]));
        hwt_publish(io, ROW_CHANGES, i, hwt_uint(words[2 * WORDS - 1 - i]));
    }
    return HWT_OK;
}

static hwt_status test_quick(hwt_io *io, const char *const *parameters)
{
    (void)parameters;
    HWT_TRY(check_board(io));
    return hwt_answer(io, "its ID is right, and it passed its power-on test");
}

static const hwt_message_def messages[] = {
    {"TEST-QUICK", .help = "Check the ID and the result of the power-on test", .run = test_quick},
};

HWT_DRIVER(.name = "vmic1182", .summary = "VMIC VMIVME-1182, 64 digital inputs",
           .evidence = "Registers from the EPICS driver of the Duke FEL laboratory; no manual was found.",
           .needs = HWT_REGS, .defaults = HWT_TABLE(defaults), HWT_CHANNELS(channels), .configure = configure,
           .open = open_board, .close = close_board, .scan = scan, .interrupt = hwt_scan_on_interrupt,
           .messages = HWT_TABLE(messages));
