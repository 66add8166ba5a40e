/* For what the conformance suite cannot know of your device. */
#include "testing.h"

int main(int argc, char **argv)
{
    start(argc > 1 ? argv[1] : NULL, HWT_LOG_INFO);
    set("my-plugin.sim.temperature", "-12.25");
    expect("my-plugin.temperature", -12.25, -12.25);
    set("my-plugin.setpoint", "35.75");
    expect("my-plugin.sim.setpoint", 35.75, 35.75);
    expect("my-plugin.setpoint", 35.75, 35.75);
    expect_failure("my-plugin.setpoint", "101", HWT_OUT_OF_RANGE, "upper limit");
    stop();
}
