/* Showing an update on its channels. */
#include "channel/publish.h"
#include "channel/system.h"
#include "firmware/updater.h"

const hwt_channel_def updater_rows[UPDATER_ROWS] = {
    [UPDATER_UPDATE] = {"sys.firmware.update", .type = HWT_STRING, .flags = HWT_SETTABLE | HWT_EVENT,
                        .length = FIRMWARE_PLACE_LENGTH, .description = "Write a META file's path or URL to flash",
                        .suffix = "FWUP"},
    [UPDATER_STAGE] = {"sys.firmware.stage", .type = HWT_ENUM,
                       .labels = HWT_WORDS("idle", "fetching", "flashing", "restarting", "done", "verified", "refused",
                                           "failed"),
                       .description = "Stage or result of the last update"},
    [UPDATER_PROGRESS] = {"sys.firmware.progress", .type = HWT_FLOAT, .unit = "%", .max = 100,
                          .description = "Progress of the last update"},
    [UPDATER_STATUS] = {"sys.firmware.status", .type = HWT_STRING, .length = sizeof((hwt_reply *)NULL)->text,
                        .description = "Stage or result in words"},
};

void updater_prime(struct updater *updater)
{
    for (hwt_channel *channel = updater->channels; channel < updater->channels + UPDATER_ROWS; channel++) {
        system_publish(channel, channel_peek(channel).value);
    }
}

void updater_show_progress(struct updater *updater, enum update_stage stage, double fraction)
{
    static const double spans[][2] = {
        [UPDATE_FETCHING] = {0, 10}, [UPDATE_FLASHING] = {10, 99}, [UPDATE_DONE] = {100, 100}};
    const double *span = spans[stage];
    const double part = fraction > 1 ? 1 : fraction > 0 ? fraction : 0;
    /* In whole percent, so that a driver may report as often as it likes. */
    const int percent = (int)(span[0] + part * (span[1] - span[0]));
    system_publish(&updater->channels[UPDATER_PROGRESS], hwt_float(percent));
}

void updater_show(struct updater *updater, enum update_stage stage, hwt_status status, const char *text)
{
    const hwt_severity severity = stage == UPDATE_FAILED ? HWT_MAJOR : status == HWT_OK ? HWT_NO_ALARM : HWT_MINOR;
    const struct alarm alarm = {severity, status, text};
    /* The words first, so that whoever sees the stage can read them. */
    publish_direct(&updater->channels[UPDATER_STATUS], hwt_string(text), &alarm);
    publish_direct(&updater->channels[UPDATER_STAGE], hwt_enum(stage), &alarm);
}
