/* Each port must lead to its own instrument, and one that falls silent must not stop the other. */
#include "testing.h"

int main(int argc, char **argv)
{
    start(argc > 1 ? argv[1] : NULL, HWT_LOG_INFO);
    set("my-plugin-a.sim.reading", "0.25");
    set("my-plugin-b.sim.reading", "-0.5");
    expect("my-plugin-a.reading", 0.249, 0.251);
    expect("my-plugin-b.reading", -0.501, -0.499);
    set("my-plugin-a.sim.fault", "mute");
    set("my-plugin-b.sim.reading", "1.5");
    expect("my-plugin-b.reading", 1.499, 1.501);
    stop();
}
