/* The model is derived from the description, and agrees with any command. So hold the traffic to the manual. */
#include "testing.h"

int main(int argc, char **argv)
{
    start(argc > 1 ? argv[1] : NULL, HWT_LOG_TRACE);
    set("described-motor.sim.position", "21.5");
    expect("described-motor.position", 21.5, 21.5);
    expect_logged("send \"P?\\r\\n\"");
    set("described-motor.target", "35.5");
    expect_logged("send \"T=35.500\\r\\n\"");
    set("described-motor.stop", "true");
    expect_logged("send \"H\\r\\n\"");
    stop();
}
