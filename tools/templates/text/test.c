/* The model is derived from the description, and agrees with any command. So hold the traffic to the manual. */
#include "testing.h"

int main(int argc, char **argv)
{
    start(argc > 1 ? argv[1] : NULL, HWT_LOG_TRACE);
    set("my-plugin.sim.temperature", "21.5");
    expect("my-plugin.temperature", 21.49, 21.51);
    expect_logged("send \"TEMP?\\n\"");
    set("my-plugin.setpoint", "35.5");
    expect_logged("send \"SETP 35.50\\n\"");
    expect_logged("send \"SETP?\\n\"");
    stop();
}
