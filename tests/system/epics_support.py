"""IOCs and a Channel Access client that stay on loopback, on ports of their own."""

import ctypes
import itertools
import os
import socket

from support import BUILD, PATIENCE, Server, free_port, wait_for

# While the port is taken, libca starts no repeater, which would listen on every interface.
_repeater = socket.socket(type=socket.SOCK_DGRAM)
_repeater.bind(("127.0.0.1", 0))

os.environ.update(
    EPICS_CA_AUTO_ADDR_LIST="NO",
    EPICS_CA_ADDR_LIST="127.0.0.1",
    EPICS_CAS_AUTO_BEACON_ADDR_LIST="NO",
    EPICS_CAS_BEACON_ADDR_LIST="127.0.0.1",
    EPICS_CAS_INTF_ADDR_LIST="127.0.0.1",
    EPICS_CA_SERVER_PORT=str(free_port()),
    EPICS_CA_REPEATER_PORT=str(_repeater.getsockname()[1]),
    EPICS_PVA_AUTO_ADDR_LIST="NO",
    EPICS_PVA_ADDR_LIST="127.0.0.1",
    EPICS_PVAS_AUTO_BEACON_ADDR_LIST="NO",
    EPICS_PVAS_BEACON_ADDR_LIST="127.0.0.1",
    EPICS_PVAS_INTF_ADDR_LIST="127.0.0.1",
    EPICS_PVA_SERVER_PORT=str(free_port()),
    EPICS_PVA_BROADCAST_PORT=str(free_port()),
)
for _name in ("CAS_SERVER_PORT", "PVAS_SERVER_PORT", "PVAS_BROADCAST_PORT", "CA_NAME_SERVERS", "PVA_NAME_SERVERS"):
    os.environ.pop(f"EPICS_{_name}", None)

import epics  # noqa: E402  (the library reads the variables when it loads)

_prefixes = itertools.count()

DBD = BUILD / "tests" / "system" / "lab.dbd"
TEST_PLUGINS = f'plugin_path = [ "{BUILD / "lib" / "hwtree-test"}" ];'


def record(kind, name, link, **fields):
    """The text of a record whose name begins with $(P)."""
    is_output = kind in ("ao", "bo", "mbbo", "mbboDirect", "lso", "aao") or kind.endswith("out")
    fields = {"DTYP": "hwtree", "OUT" if is_output else "INP": f"@{link}", **fields} if link else fields
    body = " ".join(f'field({field}, "{value}")' for field, value in fields.items())
    return f'record({kind}, "$(P){name}") {{ {body} }}\n'


class EmbeddingIoc(Server):
    """An IOC with a main of its own, linked with hwtreeEpics."""

    def __init__(self, script, log_path, env=None):
        self.launch([BUILD / "tests" / "system" / "test-ioc", script], log_path, env, script.parent)

    def stop(self):
        self.process.stdin.close()
        return self.wait_for_exit()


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

    def put_empty(self, name):
        """pyepics would send one element. The get that follows returns once the server has taken the put."""
        channel = self.pv(name).chid
        assert epics.ca.libca.ca_array_put(epics.dbr.DOUBLE, 0, channel, (ctypes.c_double * 1)()) == 1
        self.get(name + ".NORD")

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
