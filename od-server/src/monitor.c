/* Trip and delta monitors. */
#include "server.h"

enum side { BELOW, ABOVE, BETWEEN };

static enum side side_of(const ods_object *trip)
{
    const uint64_t raw = trip->adc->entry[VALUE];
    return raw > trip->entry[TRIP_UPPER] ? ABOVE : raw < trip->entry[TRIP_LOWER] ? BELOW : BETWEEN;
}

void odsi_restart_monitor(ods_object *monitor)
{
    monitor->reference = monitor->def->type == ODS_TRIP_MONITOR ? side_of(monitor) : monitor->adc->entry[VALUE];
}

static double magnitude(double value)
{
    return value < 0 ? -value : value;
}

static bool has_moved(const ods_object *delta)
{
    const uint64_t *adc = delta->adc->entry;
    const uint64_t reference = delta->reference;
    const uint64_t steps = adc[VALUE] > reference ? adc[VALUE] - reference : reference - adc[VALUE];
    if (delta->entry[DELTA_ABSOLUTE]) {
        return steps > delta->entry[VALUE];
    }
    const uint64_t raw_min = adc[LINEAR_RAW_MIN];
    const double min = odsi_real_of(adc[LINEAR_MIN]);
    const double span = odsi_real_of(adc[LINEAR_MAX]) - min;
    const double raw_span = (double)(adc[LINEAR_RAW_MAX] - raw_min);
    const double offset = reference >= raw_min ? (double)(reference - raw_min) : -(double)(raw_min - reference);
    return magnitude((double)steps * span / raw_span) >
           odsi_real_of(delta->entry[VALUE]) * magnitude(min + offset * span / raw_span);
}

static bool must_report(const ods_object *monitor)
{
    if (monitor->def->type == ODS_DELTA_MONITOR) {
        return monitor->entry[DELTA_ENABLED] && has_moved(monitor);
    }
    return monitor->entry[TRIP_ENABLED] && side_of(monitor) != BETWEEN && side_of(monitor) != monitor->reference;
}

void odsi_run_monitors(const ods_object *adc)
{
    const struct app *app = adc->app;
    for (size_t i = 0; odsi_life(app) == ACTIVE && i < app->count; i++) {
        ods_object *monitor = &app->objects[i];
        if (monitor->adc == adc && must_report(monitor)) {
            odsi_restart_monitor(monitor);
            monitor->entry[MONITOR_REPORT] = monitor->reference;
            odsi_announce(monitor, MONITOR_REPORT);
        }
    }
}
