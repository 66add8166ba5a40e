"""A Channel Access client that stays on loopback, on ports of its own."""

import itertools
import os
import socket

from support import PATIENCE, wait_for


def free_port():
    with socket.socket() as stream, socket.socket(type=socket.SOCK_DGRAM) as datagram:
        stream.bind(("127.0.0.1", 0))
        datagram.bind(stream.getsockname())
        return stream.getsockname()[1]


os.environ.update(
    EPICS_CA_AUTO_ADDR_LIST="NO",
    EPICS_CA_ADDR_LIST="127.0.0.1",
    EPICS_CAS_AUTO_BEACON_ADDR_LIST="NO",
    EPICS_CAS_BEACON_ADDR_LIST="127.0.0.1",
    EPICS_CAS_INTF_ADDR_LIST="127.0.0.1",
    EPICS_CA_SERVER_PORT=str(free_port()),
    EPICS_CA_REPEATER_PORT=str(free_port()),
)
os.environ.pop("EPICS_CAS_SERVER_PORT", None)

import epics  # noqa: E402  (the library reads the variables when it loads)

_prefixes = itertools.count()


class Client:
    """Has a prefix of its own, so that it never waits for a channel of an earlier server to reconnect."""

    def __init__(self):
        self.prefix = f"T{next(_prefixes)}:"
        self.pvs = {}

    def pv(self, name):
        if name not in self.pvs:
            self.pvs[name] = epics.PV(self.prefix + name, auto_monitor=False)
            assert self.pvs[name].wait_for_connection(PATIENCE), f"{name} did not connect"
        return self.pvs[name]

    def get(self, name, **options):
        return self.pv(name).get(use_monitor=False, timeout=PATIENCE, **options)

    def text(self, name):
        return self.get(name, as_string=True)

    def put(self, name, value):
        assert self.pv(name).put(value, wait=True, timeout=PATIENCE) == 1

    def alarm(self, name):
        # STAT has more choices than Channel Access can list, so the server must give the text.
        return tuple(epics.ca.get(self.pv(name + field).chid, ftype=epics.dbr.STRING) for field in (".SEVR", ".STAT"))

    def wait_for_value(self, name, value):
        wait_for(lambda: self.get(name) == value and self.alarm(name)[0] != "INVALID", f"{name} = {value}")

    def monitor(self, name):
        """Returns a list that gathers each value with its severity."""
        seen = []
        self.pvs[name, len(self.pvs)] = epics.PV(
            self.prefix + name, auto_monitor=True, callback=lambda value, severity, **_: seen.append((value, severity))
        )
        wait_for(lambda: seen, f"the first event of {name}")
        return seen

    def close(self):
        for pv in self.pvs.values():
            pv.disconnect()
