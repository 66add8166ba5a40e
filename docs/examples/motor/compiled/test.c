/* What the conformance suite cannot know: how a move goes. */
#include "testing.h"

enum { IDLE, MOVING };

int main(int argc, char **argv)
{
    start(argc > 1 ? argv[1] : NULL, HWT_LOG_INFO);
    set("compiled-motor.target", "0.5");
    expect("compiled-motor.position", 0.5, 0.5);
    expect("compiled-motor.status", IDLE, IDLE);

    set("compiled-motor.target", "200");
    expect("compiled-motor.status", MOVING, MOVING);
    expect_failure("compiled-motor.target", "10", HWT_REFUSED, "err: not idle");
    expect("compiled-motor.target", 200, 200);

    set("compiled-motor.stop", "true");
    expect("compiled-motor.status", IDLE, IDLE);
    expect("compiled-motor.target", 0.5, 199);
    stop();
}
