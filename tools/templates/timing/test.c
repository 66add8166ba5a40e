/* An event must take the terminal to its level, and report when. */
#include "testing.h"

int main(int argc, char **argv)
{
    start(argc > 1 ? argv[1] : NULL, HWT_LOG_INFO);
    expect("my-plugin.sim.out0", false, false);
    set("my-plugin.gate.level", "true");
    set("my-plugin.gate.delay", "1.5");
    set("my-plugin.gate.enabled", "true");
    expect("my-plugin.sim.out0", true, true);
    expect("my-plugin.out0", true, true);
    expect("my-plugin.gate.measured", 1.499, 1.501);
    expect("my-plugin.gate.enabled", false, false);
    stop();
}
