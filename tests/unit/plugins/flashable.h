/* A board with firmware, for the test drivers that flash. It logs what it is told. The image's first word is a script:
 * "fail", "defunct", "blank" and "mute" go wrong in those ways, and "stale" keeps the old version. */
#ifndef FLASHABLE_H
#define FLASHABLE_H

#include <hwtree/firmware.h>

#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { PIECES = 4 };

struct settings {
    const char *gate; /* while this file exists, a flash stops half way */
    const char *copy; /* gets the last image */
    const char *swap; /* once this file exists, an open finds another revision */
};

struct board {
    char version[64];
    bool is_blank, is_mute;
    double output;
};

struct state {
    size_t pieces;
};

static hwt_status open_board(hwt_io *io)
{
    const struct settings *settings = hwt_io_settings(io);
    const struct board *board = hwt_io_lasting(io);
    if (board->is_mute) {
        return hwt_fail(io, HWT_TIMEOUT, "the board is mute");
    }
    hwt_identify(io, HWT_ID_MODEL, "FB100");
    hwt_identify(io, HWT_ID_HARDWARE_REVISION, settings->swap && access(settings->swap, F_OK) == 0 ? "rev2" : "rev1");
    if (board->is_blank) {
        return hwt_set_state(io, HWT_THE_DEVICE, 0, HWT_STATE_FAULT, "it has no firmware");
    }
    hwt_identify(io, HWT_ID_FIRMWARE_VERSION, "%s", *board->version ? board->version : "1.0");
    return HWT_OK;
}

static bool says(const hwt_flash_image *image, const char *word)
{
    return image->size >= strlen(word) && memcmp(image->data, word, strlen(word)) == 0;
}

static hwt_status finish(hwt_io *io, const hwt_flash_image *image)
{
    const struct settings *settings = hwt_io_settings(io);
    struct board *board = hwt_io_lasting(io);
    if (says(image, "fail")) {
        return hwt_fail(io, HWT_DEVICE_ERROR, "sector 3 does not erase");
    }
    if (says(image, "defunct")) {
        return hwt_set_state(io, HWT_THE_DEVICE, 0, HWT_STATE_DEFUNCT, "the boot block is gone");
    }
    FILE *copy = settings->copy ? fopen(settings->copy, "we") : NULL;
    if (copy) {
        fwrite(image->data, 1, image->size, copy);
        fclose(copy);
    }
    board->is_blank = says(image, "blank");
    board->is_mute = says(image, "mute");
    if (!says(image, "stale")) {
        snprintf(board->version, sizeof board->version, "%s", image->version);
    }
    return HWT_OK;
}

static hwt_status write_image(hwt_io *io, const hwt_flash_image *image)
{
    const struct settings *settings = hwt_io_settings(io);
    struct state *state = hwt_io_state(io);
    if (hwt_io_step(io) == 0) {
        hwt_log(io, HWT_LOG_INFO, "<flash [%s] [%s] [%s] %zu>", image->module, image->method, image->version,
                image->size);
        ((struct board *)hwt_io_lasting(io))->is_blank = true;
        hwt_identify(io, HWT_ID_FIRMWARE_VERSION, "half written");
        state->pieces = 0;
    }
    if (state->pieces == PIECES / 2 && settings->gate && access(settings->gate, F_OK) == 0) {
        return hwt_again(io, 0.005);
    }
    hwt_flash_progress(io, (double)++state->pieces / PIECES);
    return state->pieces < PIECES ? hwt_again(io, 0) : finish(io, image);
}

static hwt_status read_output(hwt_io *io, hwt_value *out)
{
    out->f = ((struct board *)hwt_io_lasting(io))->output;
    return HWT_OK;
}

static hwt_status write_output(hwt_io *io, hwt_value *value)
{
    hwt_log(io, HWT_LOG_INFO, "<write %g>", value->f);
    ((struct board *)hwt_io_lasting(io))->output = value->f;
    return HWT_OK;
}

static hwt_verdict request(hwt_io *io, hwt_state from, hwt_state to)
{
    if (from == HWT_STATE_ON && to == HWT_STATE_INIT && ((struct board *)hwt_io_lasting(io))->output > 100) {
        hwt_fail(io, HWT_REFUSED, "the output is live");
        return HWT_BLOCK;
    }
    return HWT_ALLOW;
}

static hwt_status ping(hwt_io *io, const char *const *parameters)
{
    (void)parameters;
    return hwt_answer(io, "pong");
}

static const hwt_channel_def channels[] = {{"output", .type = HWT_FLOAT, .read = read_output, .write = write_output}};
static const hwt_message_def messages[] = {{"PING", .any_state = true, .run = ping}};
static const hwt_key_def keys[] = {
    {HWT_KEY(struct settings, gate), .is_path = true},
    {HWT_KEY(struct settings, copy), .is_path = true},
    {HWT_KEY(struct settings, swap), .is_path = true},
};

#define FLASHABLE_BOARD                                                                                       \
    HWT_CHANNELS(channels), .messages = HWT_TABLE(messages), .settings = HWT_SETTINGS(struct settings, keys), \
                            .state_size = sizeof(struct state), .lasting_size = sizeof(struct board),         \
                            .open = open_board, .request = request

#endif
