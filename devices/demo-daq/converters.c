#include "converters.h"

#include <math.h>

/* A DAC waits this many beats for its first samples. */
enum { DAC_LEAD = 100000 };

static const double volts_a_code = 20.0 / 65536;

static int64_t present_beat(const struct converters *converters)
{
    return (converters->epoch + hwt_now()) / 1000;
}

void converters_power_up(struct converters *converters)
{
    converters->epoch = hwt_wall_time() - hwt_now();
    converters->adc_divider = converters->dac_divider = 10;
    converters->quarters = 4;
    for (unsigned i = 0; i < ADCS + DACS; i++) {
        converters->all[i].gain = 100;
    }
}

static int64_t period_of(const struct converters *converters, unsigned number)
{
    return number >= ADCS            ? converters->dac_divider
           : converters->is_external ? 40 / converters->quarters
                                     : converters->adc_divider;
}

void converters_start(struct converters *converters, unsigned number)
{
    struct converter *converter = &converters->all[number];
    const int64_t period = period_of(converters, number);
    converter->runs = true;
    converter->level = 0;
    converter->next = ((present_beat(converters) + (number < ADCS ? 0 : DAC_LEAD)) / period + 1) * period;
}

int64_t converters_next_beat(const struct converters *converters, unsigned number)
{
    const struct converter *converter = &converters->all[number];
    return converter->next + (number < ADCS ? -1 : 1) * period_of(converters, number) * converter->level;
}

static double volts_of(const struct converter *dac)
{
    return (dac->code * volts_a_code * dac->gain + dac->offset) / 100;
}

static void play(struct converters *converters, int64_t until)
{
    for (struct converter *dac = converters->all + ADCS; dac < converters->all + ADCS + DACS; dac++) {
        for (; dac->runs && dac->next <= until; dac->next += converters->dac_divider) {
            dac->runs = dac->level > 0;
            if (dac->runs) {
                dac->code = dac->fifo[dac->first];
                dac->first = (dac->first + 1) % DEPTH;
                dac->level--;
            }
        }
    }
}

/* AC coupling takes away the steady voltage, and passes all that a DAC gives. */
static int16_t convert(const struct converters *converters, unsigned number, double steady, bool is_looped)
{
    const struct converter *adc = &converters->all[number];
    const double volts =
        (adc->is_ac ? 0 : steady) + (is_looped && number < DACS ? volts_of(&converters->all[ADCS + number]) : 0);
    const double amplified = ((adc->is_grounded ? 0 : volts) - adc->offset / 100.0) * adc->gain / 100;
    return (int16_t)lround(fmax(INT16_MIN, fmin(INT16_MAX, amplified / volts_a_code)));
}

int16_t converters_sample(hwt_model *model, const struct converters *converters, unsigned number)
{
    return convert(converters, number, hwt_model_get(model, SIM_INPUT, number).f,
                   hwt_model_get(model, SIM_LOOPBACK, 0).b);
}

/* The ADC with the earliest conversion due; -1 if none is. */
static int first_due(const struct converters *converters, int64_t now)
{
    int first = -1;
    for (int i = 0; i < ADCS; i++) {
        if (converters->all[i].runs && converters->all[i].next <= now) {
            now = converters->all[i].next;
            first = i;
        }
    }
    return first;
}

void converters_advance(hwt_model *model, struct converters *converters)
{
    const int64_t now = present_beat(converters);
    const bool is_looped = hwt_model_get(model, SIM_LOOPBACK, 0).b;
    double steady[ADCS];
    for (unsigned i = 0; i < ADCS; i++) {
        steady[i] = hwt_model_get(model, SIM_INPUT, i).f;
    }
    for (int number = 0; (number = first_due(converters, now)) >= 0;) {
        struct converter *adc = &converters->all[number];
        play(converters, adc->next);
        adc->runs = adc->level < DEPTH;
        if (adc->runs) {
            adc->fifo[(adc->first + adc->level++) % DEPTH] =
                convert(converters, (unsigned)number, steady[number], is_looped);
            adc->next += period_of(converters, (unsigned)number);
        }
    }
    play(converters, now);
    for (unsigned i = 0; i < DACS; i++) {
        hwt_model_set(model, SIM_OUTPUT, i, hwt_float(volts_of(&converters->all[ADCS + i])));
    }
}
