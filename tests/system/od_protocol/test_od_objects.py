"""The dictionary, and its data, IDs, errors and monitors, as docs/od-protocol.md has them."""

import struct
import subprocess
import sys

import od_client
import pytest
from od_client import (
    RANGES,
    TYPES,
    Entry,
    get,
    put,
    unpack,
)
from od_host import CONFIRMED, CREATE, IDLE, SHUTDOWN, START, outcome
from support import PATIENCE


def reports(board, host, adc, raws):
    """What the monitors report at each raw value."""
    seen = []
    for raw in raws:
        board.tell(f"Vacuum/{adc} {raw}")
        seen.append([value for _, value in host.news()])
    return seen


# The dictionary


def test_each_range_has_no_holes_and_an_end(host):
    for application in 0, 1, 2:
        for start in RANGES:
            indices = [item.index for item in host.walk_range(application, start)]
            end = start + len(indices)
            assert indices == list(range(start, end))
            assert unpack("s", *host.get(Entry(application, end, 1)))
            assert outcome(host, get(Entry(application, end, 2))) == (6, 0)
            assert outcome(host, get(Entry(application, end + 1, 0))) == (5, 0)


def test_every_type_has_the_entries_of_the_table(host):
    objects = host.walk()
    assert {item.type for item in objects} == set(TYPES) - {0xFE}
    assert len({(item.application, item.type, item.name) for item in objects}) == len(objects)
    for item in objects:
        values = host.describe(item)
        assert outcome(host, get(Entry(item.application, item.index, 2 + len(values)))) == (6, 0)
        if item.kind in ("adc", "dac"):
            assert values["unit"] <= 33
            assert values["raw_min"] <= values["raw"] <= values["raw_max"] > values["raw_min"]


def test_only_entries_marked_w_can_be_set(host):
    writable = {"data": (2, 4), "trip": (2, 3, 4), "delta": (2, 3), "application": (4,)}
    writable |= dict.fromkeys(["command", "dac", "group_switch", "number_switch", "configuration", "float64"], (2,))
    for item in host.objects.values():
        for sub in set(range(2 + len(item.formats))) - set(writable.get(item.kind, ())):
            entry = Entry(item.application, item.index, sub)
            # Heater is in status none, and may refuse for that reason.
            assert outcome(host, put(entry, *host.get(entry)))[0] in ((7, 11) if item.application == 2 else (7,)), entry
    for name, value in ("Factory Data.bytes", [1]), ("Serial Number.value", 1), ("Chamber Volume.value", 1):
        assert host.send(name, value) == 7


def test_the_standard_objects(host):
    for application, name in enumerate(["Generic Application", "Vacuum", "Heater"]):
        base = {(item.kind, item.name): host.describe(item) for item in host.walk_range(application, 0x1000)}
        assert base.pop(("version", "BaseODVersion")) == {"major": 1, "minor": 10, "build": 0}
        assert base.pop(("string", "AppName")) == {"value": name}
        assert base.pop(("command", "AppCommand")) == {"command": IDLE, "previous": IDLE}
        assert list(base) == [("version", "AppVersion"), ("error", "AppError"), ("state", "AppState")]
    assert [(item.kind, item.name) for item in host.walk_range(0, 0x2000)] == [
        ("version", "FirmwareVersion"),
        ("configuration", "FWBuildNr"),
        ("string", "FWLogicalName"),
        ("data", "HWIDs"),
        ("application", "Vacuum"),
        ("application", "Heater"),
        ("configuration", "InstanceID"),
    ]
    assert (host.read("0/Vacuum.id"), host.read("0/Heater.id"), host.read("0/AppState.value")) == (1, 2, 3)


def test_hardware_ids(host):
    data, records = bytes(host.read("0/HWIDs.bytes")), []
    while data[:2] != b"\xff\xff":
        bus, address, size, zero, board_type, hardware, firmware = struct.unpack_from("<4BH2B", data)
        assert size >= 8 and zero == 0
        records.append((bus, address, board_type, hardware & 15, firmware & 15, unpack("*H", data[8:size])))
        data = data[size:]
    assert records == [(0, 1, 0x101, 2, 1, []), (1, 9, 0x234, 3, 5, [0x11, 0x1022])]


def test_the_client_lists_a_board(board):
    command = [sys.executable, "-I", "-S", od_client.__file__, "127.0.0.1", str(board.port)]
    listing = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=True).stdout
    assert "group_switch Valves: {'bits': 0, 'mask': 11}" in listing


# Data, IDs, errors and monitors


def test_data(host):
    for name, value, contents in [
        ("Calibration.bytes", [9, 8, 7], [9, 8, 7]),
        ("Calibration.bytes", [9, 8, 7], [9, 8, 7]),
        ("Calibration.size", 1, [9]),
        ("Calibration.size", 3, [9, 0, 0]),
        ("Calibration.bytes", [], []),
        ("Calibration.bytes", [5] * 64, [5] * 64),
    ]:
        assert host.settle(name, value) == [("Calibration.changed", True), (name, value, CONFIRMED)]
        assert (host.read("Calibration.size"), host.read("Calibration.bytes")) == (len(contents), contents)
    assert host.send("Calibration.size", 65) == host.send("Calibration.bytes", [0] * 65) == 9
    assert host.send("Calibration.size", 2, "Calibration.bytes", [1]) == 9
    assert host.send("Calibration.size", 1, "Calibration.bytes", [1]) == 0


@pytest.mark.parametrize(("name", "ids"), [("Gauges", [1, 2, 255]), ("Pumps", [1, 0xABCD])])
def test_ids(board, host, name, ids):
    for _ in range(2):
        board.tell(f"Vacuum/{name} {','.join(map(str, ids))}")
        assert host.news() == [(f"{name}.changed", True)]
    assert (host.read(f"{name}.count"), host.read(f"{name}.ids")) == (len(ids), ids)


def test_an_error_is_a_value_or_a_reference(board, host):
    board.tell("raise Vacuum/Gauge Error 0xABCDEF")
    board.tell("raise Vacuum/Gauge Error 5 at Current")
    board.tell("Vacuum/Gauge Error 0")
    codes = [0x01ABCDEF, host.objects["Current"].index << 8 | 5, 0]
    assert host.news() == [("Gauge Error.code", code) for code in codes]
    assert host.read("Gauge Error.count") == 2


def test_the_history_is_a_ring_that_takes_repeats(board, host):
    raised = []
    for value in 1, 1, 2, 3, 4, 4, 5, 6, 7:
        board.tell(f"raise Vacuum/Gauge Error {value}")
        raised.append(1 << 24 | value)
        assert host.news() == [("Gauge Error.code", raised[-1])]
        error = host.describe(host.objects["Gauge Error"])
        assert len(error["history"]) == 4
        assert (error["history"] * 2)[error["oldest"] :][: error["count"]] == raised[-4:]


def test_a_trip_monitor_reports_each_side_once(board, host):
    assert host.read("Pressure Trip.adc") == host.objects["Pressure"].index
    assert reports(board, host, "Pressure", [300000, 5]) == [[], []]
    host.settle("Pressure Trip.enabled", True)
    raws = [4, 200000, 200001, 150000, 300000, 100000, 99999, 150000, 5]
    assert reports(board, host, "Pressure", raws) == [[], [], [1], [], [], [], [0], [], []]
    host.settle("Pressure Trip.enabled", False)
    assert reports(board, host, "Pressure", [300000]) == [[]]


def test_a_trip_monitor_starts_anew_when_a_level_changes(board, host):
    host.settle("Pressure Trip.enabled", True)
    assert len(host.settle("Pressure Trip.lower", 5000)) == 2
    assert reports(board, host, "Pressure", [4999]) == [[0]]
    assert "Pressure Trip.trip" not in dict(
        item[:2] for item in host.settle("Pressure Trip.lower", 10, "Pressure Trip.upper", 20)
    )
    assert reports(board, host, "Pressure", [5000, 9]) == [[], [0]]


def test_an_absolute_delta_monitor(board, host):
    assert reports(board, host, "Current", [1000]) == [[]]
    host.settle("Current Delta.delta", 100, "Current Delta.enabled", True)
    assert reports(board, host, "Current", [1100, 900, 1101, 1001, 1000, 1090]) == [[], [], [1101], [], [1000], []]
    assert host.settle("Current Delta.delta", 50) == [
        ("Current Delta.delta", 50),
        ("Current Delta.delta", 50, CONFIRMED),
    ]
    assert reports(board, host, "Current", [1140, 1039]) == [[], [1039]]


def test_a_relative_delta_monitor(board, host):
    host.settle("Pressure Delta.delta", 0.5, "Pressure Delta.enabled", True)
    assert reports(board, host, "Pressure", [14999, 15002, 7502, 7500]) == [[], [15002], [], [7500]]


def test_monitors_run_only_while_active_and_then_start_anew(board, host):
    host.settle("Pressure Trip.enabled", True, "Pressure Delta.enabled", True)
    board.tell("fail Vacuum")
    assert host.news() == [("0/Vacuum.status", 4)]
    assert reports(board, host, "Pressure", [300000]) == [[]]
    steps = host.lead("Vacuum", SHUTDOWN, 0) + host.lead("Vacuum", CREATE, 1) + host.lead("Vacuum", START, 3)
    assert {step[0] for step in steps} == {"0/Vacuum.command", "0/Vacuum.status"}
    assert [sorted(seen) for seen in reports(board, host, "Pressure", [300001, 5])] == [[], [0, 5]]
