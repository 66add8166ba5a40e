/* The model is derived from the description, and agrees with any map. So hold the traffic to the manual. */
#include "testing.h"

int main(int argc, char **argv)
{
    start(argc > 1 ? argv[1] : NULL, HWT_LOG_TRACE);
    set("my-plugin.sim.temperature", "21.5");
    expect("my-plugin.temperature", 21.49, 21.51);
    /* Bank 0 has the holding registers and bank 1 the inputs, at twice their numbers. */
    expect_logged("read D16 bank 1 at 0x0: 00D7");
    set("my-plugin.setpoint", "35.5");
    expect_logged("write D16 bank 0 at 0x8: 0163");
    stop();
}
