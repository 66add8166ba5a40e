/* The analog half of the digitiser's model. Time is counted in microseconds since 1970, the beats of its clock. */
#ifndef DEMO_DAQ_CONVERTERS_H
#define DEMO_DAQ_CONVERTERS_H

#include <hwtree/regs_model.h>

enum { ADCS = 4, DACS = 2, DEPTH = 262144 };
enum { SIM_INPUT, SIM_OUTPUT, SIM_LOOPBACK, SIM_PIN, SIM_PIN_LEVEL, SIM_WRITES, SIM_FIRMWARE };

struct converter {
    bool runs, is_ac, is_grounded;
    int32_t gain, offset; /* in hundredths */
    int16_t code;         /* of a DAC */
    int64_t next;         /* the beat of the next conversion */
    int64_t latched;
    uint32_t first, level;
    int16_t fifo[DEPTH];
};

struct converters {
    int64_t epoch; /* the wall clock less the monotonic one, at power-up */
    uint32_t adc_divider, dac_divider, is_external, quarters;
    struct converter all[ADCS + DACS];
};

void converters_power_up(struct converters *converters);
/* Makes all conversions that are due. */
void converters_advance(hwt_model *model, struct converters *converters);
void converters_start(struct converters *converters, unsigned number);
/* Of the next sample to leave an ADC's FIFO, or to enter a DAC's. */
int64_t converters_next_beat(const struct converters *converters, unsigned number);
int16_t converters_sample(hwt_model *model, const struct converters *converters, unsigned number);

#endif
