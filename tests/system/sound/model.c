/* Two inputs that clip just beyond 5 V, and two outputs of 10 bits that wrap round. */
#include <hwtree/stream_model.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { IN, OUT, MODE, WRITES, BOOTS };

static const hwt_channel_def channels[] = {
    [IN] = {"in#", 2, .type = HWT_FLOAT, .flags = HWT_SETTABLE, .unit = "V"},
    [OUT] = {"out#", 2, .type = HWT_FLOAT, .unit = "V", .min = 0, .max = 10.23},
    [MODE] = {"mode", .type = HWT_ENUM, .flags = HWT_SETTABLE, .labels = HWT_WORDS("local", "remote")},
    [WRITES] = {"writes", .type = HWT_UINT},
    [BOOTS] = {"boots", .type = HWT_UINT},
};

static void command(hwt_model *model, const char *text)
{
    char *rest = NULL;
    const unsigned number = (unsigned)strtoul(text + strcspn(text, " "), &rest, 10);
    if (strncmp(text, "IN?", 3) == 0) {
        hwt_model_reply(model, "%.0f\n", fmax(-5001, fmin(5001, 1000 * hwt_model_input(model, IN, number, 2, 0.1))));
    } else if (strncmp(text, "OUT", 3) == 0) {
        hwt_model_set(model, OUT, number, hwt_float((double)(strtol(rest, NULL, 10) & 1023) / 100));
        hwt_model_count(model, WRITES);
        hwt_model_reply(model, "K\n");
    } else {
        hwt_model_reply(model, "%u\n", (unsigned)hwt_model_get(model, *text == 'M' ? MODE : BOOTS, 0).u);
    }
}

static void power_up(hwt_model *model, bool in_service)
{
    (void)in_service;
    hwt_model_count(model, BOOTS);
    hwt_model_set(model, OUT, 0, hwt_float(0));
    hwt_model_set(model, OUT, 1, hwt_float(0));
}

static const hwt_stream_face face = {.delimiters = "\n", .command = command};
static const hwt_pairing pairings[] = {{"in#", .min = -5, .max = 5, .tolerance = 0.001}};

HWT_MODEL(.name = "sound", HWT_CHANNELS(channels), HWT_STREAM_FACE(face), .power_up = power_up,
          .pairings = HWT_TABLE(pairings));
