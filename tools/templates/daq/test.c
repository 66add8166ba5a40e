/* Single values and streams of samples must both show the voltage at their own input, also after a power cut. */
#include "testing.h"

int main(int argc, char **argv)
{
    start(argc > 1 ? argv[1] : NULL, HWT_LOG_INFO);
    set("my-plugin.sim.ai.ch0.value", "2.5");
    set("my-plugin.sim.ai.ch1.value", "-7.5");
    expect("my-plugin.ai.ch0.value", 2.499, 2.501);
    expect("my-plugin.ai.ch0.buffer", 2.499, 2.501);
    set("my-plugin.ai.ch1.trigger", "now");
    expect("my-plugin.ai.ch1.buffer", -7.501, -7.499);
    set("my-plugin.sim.fault", "power_cycle");
    set("my-plugin.sim.ai.ch0.value", "4");
    expect("my-plugin.ai.ch0.buffer", 3.999, 4.001);
    stop();
}
