/* Each port must lead to its own instrument, and one that falls silent must not stop the other. */
#include "testing.h"

int main(int argc, char **argv)
{
    start(argc > 1 ? argv[1] : NULL, HWT_LOG_INFO);
    set("my-plugin-a.sim.field", "0.25");
    set("my-plugin-b.sim.field", "-0.5");
    expect("my-plugin-a.field", 0.249, 0.251);
    expect("my-plugin-b.field", -0.501, -0.499);
    set("my-plugin-a.sim.fault", "mute");
    set("my-plugin-b.sim.field", "1.5");
    expect("my-plugin-b.field", 1.499, 1.501);
    stop();
}
