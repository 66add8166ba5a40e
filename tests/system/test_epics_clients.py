"""pyepics, caproto and p4p get, put and monitor every type of channel and of record."""

import re
from contextlib import closing

import pytest
from epics_support import record
from outside_clients import Caproto, P4p, Pyepics
from support import ROOT, wait_for

LONG = "a text of µ and of more than thirty-nine bytes, "
LABELS = [f"state {number}" for number in range(17)]
ELEMENTS = {
    "int8": [-128, 127],
    "uint8": [0, 255, 7],
    "int16": [-32768, 32767],
    "uint16": [65535, 1],
    "int32": [-(2**31), 2**31 - 1],
    "uint32": [2**32 - 1, 2],
    "int64": [-(2**40), 2**52],
    "uint64": [2**52, 3],
    "float32": [0.5, -1024.25, 3],
    "float64": [1e-300, 0.1],
}

# A channel's keys, the kind of its value, a value to put, and one to write over HTTP.
CHANNELS = {
    "float": ("", "number", -2.5e-7, 1e30),
    "bool": ('type = "bool";', "choice", 1, False),
    "enum": ('type = "enum"; labels = [ "a", "b", "c" ];', "choice", 2, 1),
    "many": (f'type = "enum"; labels = {LABELS};'.replace("'", '"'), "long string", "state 16", "state 3"),
    "int": ('type = "int"; bits = 32;', "number", -(2**31), 2**31 - 1),
    "wide": ('type = "int";', "number", -(2**52), 2**40 + 1),
    "uint": ('type = "uint"; bits = 32;', "number", 2**32 - 1, 2**31),
    "short": ('type = "string"; length = 20;', "string", "hello", "again"),
    "text": ('type = "string"; length = 200;', "long string", LONG + "one", LONG + "two"),
    "huge": ('type = "string"; length = 40000;', "characters", "x" * 33000, "y" * 40000),
    **{
        element: (f'type = "array"; element = "{element}"; length = 4;', "array", values, values[::-1])
        for element, values in ELEMENTS.items()
    },
}
# The record types that are never generated: a channel, its two records, and the same as above.
OWN = {
    "word": ('type = "uint"; bits = 16;', "number", 0xA5, 0x5A00, "mbboDirect", "", "mbbiDirect"),
    "block": ('type = "array"; length = 4;', "array", [1.5, 2], [3, 4, 5], "waveform", " write", "aai"),
}


def served(ioc):
    channels = ", ".join(f'{{ name = "{name}"; {row[0]} }}' for name, row in {**CHANNELS, **OWN}.items())
    db = "".join(
        record(output, f"own:{name}", f"s.{name}{word}")
        + record(input, f"own:{name}_RBV", f"s.{name}", SCAN="I/O Intr")
        for name, (*_, output, word, input) in OWN.items()
    )
    server = ioc(f'{{ name = "s"; driver = "soft"; channels = ({channels}); }}', db)
    server.wait_until_on()
    return server


@pytest.mark.parametrize("client_type", [Pyepics, Caproto, P4p])
def test_get_put_and_monitor(ioc, ca, client_type):
    server = served(ioc)
    with closing(client_type()) as client:
        for name, (_, kind, put, written, *own) in {**CHANNELS, **OWN}.items():
            pv = f"{ca.prefix}{'own' if own else 's'}:{name}"
            readbacks, followed = [], []
            client.monitor(pv + "_RBV", kind, readbacks.append)
            client.monitor(pv, kind, followed.append)
            wait_for(lambda: readbacks and followed, f"the first events of {pv}")  # noqa: B023

            client.put(pv, kind, put)
            assert server.get(f"s.{name}")["value"] == ("c" if name == "enum" else put), name
            assert client.get(pv, kind) == put, name
            wait_for(lambda: readbacks[-1] == put, f"{pv}_RBV to show the put")  # noqa: B023

            server.put(f"s.{name}", written)
            wait_for(lambda: readbacks[-1] == followed[-1] == written, f"{pv} to follow")  # noqa: B023
            assert client.get(pv + "_RBV", kind) == written, name
    server.stop()
    assert len(re.findall(r"write s\.\w+ = .* from epics", server.log)) == len(CHANNELS) + len(OWN)


def test_those_records_are_of_all_19_types(hosted, ca):
    served(hosted)
    names = [f"s:{name}" for name in CHANNELS] + [f"own:{name}" for name in OWN]
    types = {ca.text(f"{name}{suffix}.RTYP") for name in names for suffix in ("", "_RBV")}
    assert types == set(re.findall(r"device\((\w+),", (ROOT / "plugins" / "epics" / "hwtree.dbd").read_text()))
    assert len(types) == 19


def test_pvaccess_carries_64_bits_exactly_with_metadata_time_and_reason(ioc, ca):
    server = ioc(
        '{ name = "s"; driver = "soft"; channels = ({ name = "i"; type = "int"; },'
        '{ name = "a"; type = "array"; element = "uint64"; length = 2; },'
        '{ name = "f"; unit = "mbar*l/s"; precision = 4; min = -1; max = 5; description = "Leak"; }); }'
    )
    server.wait_until_on()
    with closing(P4p()) as client:
        client.put(f"{ca.prefix}s:i", "number", 2**63 - 1)
        assert server.get("s.i")["value"] == str(2**63 - 1)
        wait_for(lambda: client.get(f"{ca.prefix}s:i_RBV", "number") == 2**63 - 1)
        server.put("s.a", [str(2**64 - 1)])
        wait_for(lambda: client.get(f"{ca.prefix}s:a_RBV", "array") == [2**64 - 1])

        client.put(f"{ca.prefix}s:f", "number", 6)
        found = client.structure(f"{ca.prefix}s:f")
        assert (found.value, found.alarm.severity, found.alarm.message) == (0, 3, "the upper limit is 5 mbar*l/s")
        display = found.display
        assert (display.units, display.precision, display.description) == ("mbar*l/s", 4, "Leak")
        assert (display.limitLow, display.limitHigh) == (-1, 5)
