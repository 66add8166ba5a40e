"""A Channel Access server that is not EPICS Base, for the ca driver."""

from caproto.server import PVGroup, pvproperty, run


class Bench(PVGroup):
    level = pvproperty(value=1.5, units="mm", precision=2, lower_ctrl_limit=-5, upper_ctrl_limit=5)
    count = pvproperty(value=3, read_only=True)


if __name__ == "__main__":
    run(Bench(prefix="OTHER:").pvdb, interfaces=["127.0.0.1"])
