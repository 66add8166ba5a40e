"""The example board against docs/od-protocol.md, through a client that shares no code with it."""

import math
import socket
import struct
import subprocess
import sys
import time

import od_client
import pytest
from od_client import (
    CONFIRMATION,
    EVENT,
    HELLO,
    RANGES,
    REPLY,
    TRANSACTION,
    TYPES,
    Client,
    Confirmation,
    Entry,
    Event,
    frame,
    get,
    pack,
    put,
    split,
    unpack,
)
from od_support import ExampleBoard
from support import PATIENCE

IDLE = 0xFE1CFE1C
CREATE, START, SHUTDOWN, APPLICATION_IDLE = 0, 1, 2, 0xFE
CONFIRMED, REFUSED = "confirmed", "refused"
FIRST_TYPE = Entry(0, 0x1000, 0)


class Host(Client):
    """Names an entry as `Object.field`, with `0/` or `2/` in front for an object outside of Vacuum."""

    def learn(self):
        self.hello()
        self.objects = {
            ("" if item.application == 1 else f"{item.application}/") + item.name: item for item in self.walk()
        }
        self.entries = {
            f"{name}.{field}": item.entry(field) for name, item in self.objects.items() for field in item.formats
        }
        self.forms = {item.entry(field): form for item in self.objects.values() for field, form in item.formats.items()}
        if "Pressure Delta" in self.objects:
            self.forms[self.entries["Pressure Delta.delta"]] = "d"
        self.sets = {}
        return self

    def put(self, name, value):
        entry = self.entries[name]
        return put(entry, value if isinstance(value, bytes) else pack(self.forms[entry], value))

    def read(self, name):
        return unpack(self.forms[self.entries[name]], *self.get(self.entries[name]))

    def send(self, *sets):
        """Sets each name to the value after it in one transaction. Returns the reply's status."""
        names, values = sets[::2], sets[1::2]
        reply = self.request(TRANSACTION, b"".join(map(self.put, names, values)))
        self.sets[reply.id] = names
        return reply.status

    def write(self, *sets):
        assert self.send(*sets) == 0

    def tell_of(self, item):
        if isinstance(item, Event):
            name = next(name for name, entry in self.entries.items() if entry == item.entry)
            return name, unpack(self.forms[item.entry], item.value)
        name = self.sets[item.id][item.operation]
        return name, unpack(self.forms[self.entries[name]], item.value), {0: CONFIRMED, 11: REFUSED}[item.status]

    def news(self, until=None):
        """All that the board has sent, up to a reply that is asked for after `until` has come."""
        while until and until not in map(self.tell_of, self.inbox):
            assert self.receive() is None
        self.get(FIRST_TYPE)
        assert not self.missed_events
        items, self.inbox = self.inbox, []
        return [self.tell_of(item) for item in items]

    def settle(self, *sets):
        self.write(*sets)
        return self.news()

    def lead(self, application, command, status):
        self.write(f"0/{application}.command", command)
        return self.news(until=(f"0/{application}.status", status))


@pytest.fixture
def board(request):
    with ExampleBoard(*getattr(request, "param", ())) as board:
        yield board


@pytest.fixture
def connect(board, keep):
    return lambda: Host(keep(socket.create_connection(("127.0.0.1", board.port), timeout=PATIENCE)))


@pytest.fixture
def host(connect):
    return connect().learn()


def outcome(host, *operations):
    reply = host.request(TRANSACTION, b"".join(operations))
    assert reply.status == 0 or reply.results == b""
    return reply.status, reply.operation


def ping(identifier):
    return frame(TRANSACTION, identifier, get(FIRST_TYPE))


def reports(board, host, adc, raws):
    """What the monitors report at each raw value."""
    seen = []
    for raw in raws:
        board.tell(f"Vacuum/{adc} {raw}")
        seen.append([value for _, value in host.news()])
    return seen


# Frames


def test_frames_byte_for_byte(host):
    host.stream.sendall(bytes.fromhex("4f44 01 02 04030201 05000000  01 00 0010 00  93164dcd"))
    assert host.read_exactly(26) == bytes.fromhex("4f44 01 81 04030201 0a000000  00 0000 00000000 0100 01  5052eab2")


def test_a_frame_may_be_split_anywhere(host):
    for cut in range(1, len(ping(2))):
        host.stream.sendall(ping(1) + ping(2)[:cut])
        assert host.reply(1).status == 0
        host.stream.sendall(ping(2)[cut:])
        assert host.reply(2).status == 0


def test_requests_are_answered_in_order_with_their_ids(host):
    identifiers = [7, 7, 0, 0xFFFFFFFF, *range(100, 0, -1)]
    host.stream.sendall(b"".join(map(ping, identifiers)))
    assert [host.receive().id for _ in identifiers] == identifiers


@pytest.mark.parametrize("noise", [b"\0", b"O", b"OD", b"ODODOD", bytes(range(256)) * 20], ids=len)
def test_noise_is_skipped(host, noise):
    host.stream.sendall(noise + ping(0x01010101))
    assert host.reply(0x01010101).status == 0


def test_a_set_with_any_bit_flipped_is_neither_answered_nor_done(host):
    good = frame(TRANSACTION, 1, host.put("Valves.bits", 1))
    for bit in range(8 * len(good)):
        bad = (int.from_bytes(good, "little") ^ 1 << bit).to_bytes(len(good), "little")
        # The padding completes a frame whose length has grown.
        host.stream.sendall(bad + bytes(host.limit) + ping(2))
        assert host.reply(2).status == 0
    assert host.read("Valves.bits") == 0
    assert host.news() == []


def test_the_search_goes_on_inside_a_frame_with_a_wrong_crc(host):
    host.stream.sendall(frame(TRANSACTION, 1, ping(2))[:-4] + bytes(4))
    assert host.reply(2).status == 0


def test_silence_ends_a_part_of_a_frame_and_what_it_swallowed(host):
    swallowed = frame(TRANSACTION, 3, host.put("Valves.bits", 1))
    host.stream.sendall(ping(1) + frame(TRANSACTION, 2, bytes(500))[:14] + swallowed)
    host.reply(1)
    time.sleep(1)  # The silence is the input.
    assert host.read("Valves.bits") == 0


def test_the_limit_bounds_requests(host):
    host.stream.sendall(frame(0x7F, 1, bytes(host.limit + 1)) + frame(0x7F, 2, bytes(host.limit)))
    assert host.reply(2).status == 2


def test_the_limit_bounds_replies(host):
    data = host.entries["Calibration.bytes"]
    count, size = divmod(host.limit - 7 - 2, 10)
    operations = [get(host.entries["Pressure.raw"])] * count + [get(data)]
    host.set(data, bytes(size))
    assert len(host.transact(*operations).results) == host.limit - 7
    host.set(data, bytes(size + 1))
    assert outcome(host, *operations)[0] == 12
    host.set(data, bytes(size))
    assert outcome(host, host.put("Valves.bits", 1), *operations)[0] == 12
    assert host.read("Valves.bits") == 0


@pytest.mark.parametrize("kind", [REPLY, EVENT, CONFIRMATION])
def test_the_boards_own_kinds_are_ignored(host, kind):
    host.stream.sendall(frame(kind, 1, bytes(7)) + ping(2))
    assert host.reply(2).status == 0


# Statuses


@pytest.mark.parametrize("version", [0, 2, 255])
def test_another_version_is_told_the_boards(host, version):
    for kind, payload in (HELLO, b""), (TRANSACTION, host.put("Valves.bits", 1)):
        reply = host.request(kind, payload, version)
        assert (reply.status, reply.version, reply.results) == (1, 1, b"")
    assert host.news() == []


def test_malformed_requests(host):
    for kind, payload in (0, b""), (3, b""), (0x84, b""), (HELLO, b"\0"), (TRANSACTION, b""):
        assert host.request(kind, payload).status == 2
    first = host.put("Valves.bits", 1)
    for operation in get(FIRST_TYPE), host.put("Pump Speed.position", 1):
        for cut in range(1, len(operation)):
            assert outcome(host, first, operation[:cut]) == (2, 1)
        assert outcome(host, first, b"\3" + operation[1:]) == (2, 1)
    assert host.news() == []


def test_a_failed_operation_is_named_and_nothing_is_done(host):
    valves = host.objects["Valves"]
    for status, operation in [
        (2, host.put("Valves.bits", 1)),
        (4, get(Entry(9, 0x1000, 0))),
        (5, get(Entry(1, 0x0FFF, 0))),
        (5, put(Entry(1, 0x7000, 2), bytes(4))),
        (6, get(Entry(1, valves.index, 4))),
        (7, host.put("Valves.mask", 1)),
        (8, host.put("Pump Speed.position", b"\1")),
        (8, host.put("Pump Speed.position", b"\1\0\0")),
        (9, host.put("Pump Speed.position", 4)),
        (11, host.put("Filter Length.value", 65)),
    ]:
        assert outcome(host, host.put("Valves.bits", 1), get(FIRST_TYPE), operation, get(FIRST_TYPE)) == (status, 2)
        assert host.read("Valves.bits") == 0
        assert host.news() == []


# Hello


def test_nothing_happens_on_a_connection_before_its_hello(host, connect):
    stranger = connect()
    host.settle("Valves.bits", 1)
    reply = stranger.request(TRANSACTION, host.put("Valves.bits", 2))
    assert (reply.status, reply.last_event, stranger.inbox) == (3, 0, [])
    assert host.read("Valves.bits") == 1


def test_boot_changes_with_each_start_only(board, host, connect):
    assert 512 <= host.limit <= 131072
    assert connect().learn().boot == host.boot
    boots = {0, host.boot}
    for _ in range(3):
        board.tell("restart")
        host.hello()
        boots.add(host.boot)
    assert len(boots) == 5


def test_a_restarted_board_does_not_write_to_an_index_that_has_moved(board, host):
    old = host.objects["Volume DAC"]
    board.tell("restart 2")
    assert host.send("Volume DAC.raw", 1) == 3
    host.learn()
    assert host.objects["Volume DAC"].index != old.index
    assert {host.read(f"{name}.raw") for name, item in host.objects.items() if item.kind == "dac"} == {0}


def test_a_hello_cancels_confirmations_but_not_their_sets(board, host):
    board.tell("hold")
    host.settle("Slow Valve.raw", 5, "Valves.bits", 1)
    assert host.hello().last_event == 0
    assert host.send("Slow Valve.raw", 6) == 10
    board.tell("release")
    assert host.take(bool) == Event(1, host.entries["Slow Valve.raw"], pack("I", 5))
    assert host.news() == []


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


# Transactions, confirmations and events


def test_gets_see_the_moment_before_the_sets(host):
    look = get(host.entries["Valves.bits"])
    reply = host.transact(look, host.put("Valves.bits", 3), look, get(FIRST_TYPE))
    assert split(reply.results) == [bytes(4), b"", bytes(4), b"\1"]
    assert (reply.last_event, host.inbox) == (0, [])
    assert host.read("Valves.bits") == 3
    three = pack("I", 3)
    assert host.inbox == [Event(1, host.entries["Valves.bits"], three), Confirmation(reply.id, 1, 0, three)]


def test_quick_sets_are_applied_before_the_next_request(host):
    both = host.put("Valves.bits", 1) + host.put("Pump Speed.position", 2)
    look = get(host.entries["Valves.bits"]) + get(host.entries["Pump Speed.position"])
    host.stream.sendall(frame(TRANSACTION, 1, both) + frame(TRANSACTION, 2, look))
    assert host.reply(1).status == 0
    assert split(host.reply(2).results) == [pack("I", 1), pack("H", 2)]


def test_sets_are_checked_as_they_would_stand_together(host):
    assert host.send("Pressure Trip.lower", 300000) == 9
    host.settle("Pressure Trip.lower", 300000, "Pressure Trip.upper", 400000)
    assert host.send("Pressure Trip.lower", 350000, "Pressure Trip.upper", 340000) == 9
    assert (host.read("Pressure Trip.lower"), host.read("Pressure Trip.upper")) == (300000, 400000)


def test_a_slow_set_keeps_its_object_busy(board, host, connect):
    other = connect().learn()
    board.tell("hold")
    assert host.settle("Slow Valve.raw", 5, "Valves.bits", 1) == [("Valves.bits", 1), ("Valves.bits", 1, CONFIRMED)]
    assert (host.send("Slow Valve.raw", 6), other.send("Slow Valve.raw", 6), host.read("Slow Valve.raw")) == (10, 10, 0)
    board.tell("release")
    assert host.news(until=("Slow Valve.raw", 5)) == [("Slow Valve.raw", 5), ("Slow Valve.raw", 5, CONFIRMED)]
    assert other.send("Slow Valve.raw", 6) == 0


def test_a_confirmation_has_the_real_value(host):
    assert host.set(host.entries["Coarse Valve.raw"], pack("I", 19)) == pack("I", 10)


def test_a_late_refusal_keeps_the_value_and_undoes_nothing(host):
    host.write("High Voltage.raw", 100)
    host.news(until=("High Voltage.raw", 100))
    host.write("High Voltage.raw", 3001, "Valves.bits", 1)
    refusal = ("High Voltage.raw", 100, REFUSED)
    assert host.news(until=refusal) == [("Valves.bits", 1), ("Valves.bits", 1, CONFIRMED), refusal]


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("Volume DAC.raw", [255, 0], [256, 0xFFFFFFFF]),
        ("Valves.bits", [0b1011, 0], [0b100, 1 << 31]),
        ("Pump Speed.position", [3, 0], [4, 0xFFFF]),
        ("Test Pattern.value", [0xFFFFFFFF], []),
        ("Leak Limit.value", [-1e300, 0.1], []),
        ("Pressure Trip.lower", [1, 200000], [0, 200001]),
        ("Pressure Trip.upper", [10**9, 100000], [10**9 + 1, 99999]),
        ("Current Delta.delta", [0, 2**64 - 1], []),
        ("Pressure Delta.delta", [0, 2.5], [-0.1, math.inf, math.nan]),
    ],
)
def test_ranges_and_an_event_only_for_a_change(host, name, good, bad):
    for value in bad:
        assert host.send(name, value) == 9
    for value in good:
        assert host.settle(name, value) == [(name, value), (name, value, CONFIRMED)]
        assert host.settle(name, value) == [(name, value, CONFIRMED)]
        assert host.read(name) == value


def test_any_byte_but_0_is_true(host):
    host.settle("Pressure Trip.enabled", b"\x80")
    assert host.read("Pressure Trip.enabled")


def test_the_boards_own_changes_make_events_in_order(board, host):
    for line in "Pump State 4", "Pressure 12345", "Volume DAC 9", "Pump State 4", "Chamber Volume 0.5", "Pump State 5":
        board.tell(f"Vacuum/{line}")
    changes = [("Pump State.value", 4), ("Volume DAC.raw", 9), ("Chamber Volume.value", 0.5), ("Pump State.value", 5)]
    assert host.news() == changes
    assert (host.read("Pressure.raw"), host.last_event) == (12345, 4)


def test_a_dropped_event_leaves_a_gap_in_the_next_reply(board, host):
    board.tell("drop 1")
    host.set(host.entries["Valves.bits"], pack("I", 1))
    assert not host.missed_events
    assert (host.transact(get(FIRST_TYPE)).last_event, host.inbox, host.missed_events) == (1, [], True)
    host.hello()
    assert host.news() == []


def test_dropped_events_leave_a_gap_in_the_next_event(board, host):
    board.tell("drop 2")
    for state in 2, 3, 4:
        board.tell(f"Vacuum/Pump State {state}")
    assert host.take(bool) == Event(3, host.entries["Pump State.value"], pack("I", 4))
    assert host.missed_events


def test_connections_share_events_but_not_ids_or_confirmations(host, connect):
    host.settle("Valves.bits", 1)
    other = connect().learn()
    assert other.settle("Valves.bits", 2) == [("Valves.bits", 2), ("Valves.bits", 2, CONFIRMED)]
    assert host.news() == [("Valves.bits", 2)]
    assert (host.last_event, other.last_event) == (2, 1)


def test_a_new_connection_inherits_nothing_from_a_closed_one(board, host, connect):
    board.tell("hold")
    host.write("Slow Valve.raw", 5)
    host.stream.shutdown(socket.SHUT_WR)
    assert host.stream.recv(1) == b""
    other = connect()
    assert outcome(other, get(FIRST_TYPE)) == (3, 0)
    other.learn()
    board.tell("release")
    assert other.news(until=("Slow Valve.raw", 5)) == [("Slow Valve.raw", 5)]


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


# Commands


def taken(name, command):
    return [(f"{name}.command", command), (f"{name}.command", command, CONFIRMED)]


def ended(name, command):
    return [(f"{name}.previous", command), (f"{name}.command", IDLE)]


def test_a_command_stays_in_the_register_until_it_ends(board, host):
    assert host.send("Pump Down.command", IDLE) == 9
    assert host.send("AppCommand.command", 77) == 11
    for _ in range(2):
        board.tell("hold")
        assert host.settle("Pump Down.command", 1) == taken("Pump Down", 1)
        assert (host.read("Pump Down.command"), host.send("Pump Down.command", 2)) == (1, 10)
        board.tell("release")
        assert host.news(until=("Pump Down.command", IDLE)) == ended("Pump Down", 1)
        assert host.read("Pump Down.previous") == 1


def test_cancelling(board, host):
    board.tell("hold")
    assert host.settle("Pump Down.command", 0) == taken("Pump Down", 0) + ended("Pump Down", 0)
    host.settle("Pump Down.command", 10000)
    assert host.settle("Pump Down.command", 0) == taken("Pump Down", 0)
    assert host.send("Pump Down.command", 1) == 10
    board.tell("release")
    assert host.news(until=("Pump Down.command", IDLE)) == ended("Pump Down", 0)


def test_a_command_that_cannot_be_cancelled(board, host):
    board.tell("hold")
    host.settle("AppCommand.command", 2)
    assert host.send("AppCommand.command", 0) == 11
    board.tell("release")
    assert host.news(until=("AppCommand.command", IDLE)) == ended("AppCommand", 2)


# Lifecycle

HEATER_IDLE = ("0/Heater.command", APPLICATION_IDLE)


def status(number):
    return "0/Heater.status", number


def error(number):
    return "0/Heater.error", number


def bring_heater_to(board, host, wanted):
    """Leaves the board's slow jobs held, so that a passing status stays."""
    if wanted:
        host.lead("Heater", CREATE, 1)
    if wanted in (3, 4):
        host.lead("Heater", START, 3)
    board.tell("hold")
    if wanted == 4:
        board.tell("fail Heater")
    if wanted in (2, 5):
        host.lead("Heater", START if wanted == 2 else SHUTDOWN, wanted)
    host.news()
    assert host.read("0/Heater.status") == wanted


def test_a_whole_life(host):
    assert host.lead("Heater", CREATE, 1) == [*taken("0/Heater", CREATE), status(1), HEATER_IDLE]
    assert host.lead("Heater", START, 3) == [*taken("0/Heater", START), status(2), HEATER_IDLE, status(3)]
    assert host.lead("Heater", SHUTDOWN, 0) == [*taken("0/Heater", SHUTDOWN), status(5), HEATER_IDLE, status(0)]


@pytest.mark.parametrize("before", range(6))
def test_what_each_status_allows(board, host, before):
    bring_heater_to(board, host, before)
    assert host.send("2/Power.raw", 1) == (11 if before in (0, 5) else 0)
    host.news()
    allowed = {CREATE: [0], START: [1], SHUTDOWN: [1, 2, 3, 4]}
    for command in (command for command in allowed if before not in allowed[command]):
        assert host.settle("0/Heater.command", 3) == [*taken("0/Heater", 3), error(5), HEATER_IDLE]
        assert host.settle("0/Heater.command", command) == [*taken("0/Heater", command), error(4), HEATER_IDLE]
    if before in allowed[SHUTDOWN]:
        assert host.lead("Heater", SHUTDOWN, 5) == [*taken("0/Heater", SHUTDOWN), status(5), error(0), HEATER_IDLE]


def test_the_lifecycle_register_takes_one_command_at_a_time(board, host):
    assert host.send("0/Heater.command", APPLICATION_IDLE) == 9
    board.tell("hold")
    assert host.settle("0/Heater.command", CREATE) == taken("0/Heater", CREATE)
    assert [host.send("0/Heater.command", command) for command in (CREATE, START, SHUTDOWN)] == [10, 10, 10]


def test_failed_steps(board, host):
    board.tell("fail Heater create")
    host.write("0/Heater.command", CREATE)
    assert host.news(until=HEATER_IDLE)[2:] == [error(1), HEATER_IDLE]
    assert host.lead("Heater", CREATE, 1)[2:] == [status(1), error(0), HEATER_IDLE]
    board.tell("fail Heater start")
    assert host.lead("Heater", START, 4)[2:] == [status(2), HEATER_IDLE, error(2), status(4)]
    board.tell("fail Heater shutdown")
    assert host.lead("Heater", SHUTDOWN, 4)[2:] == [status(5), error(0), HEATER_IDLE, error(3), status(4)]


def test_no_set_or_command_outlives_a_shutdown(board, host):
    board.tell("hold")
    host.settle("Slow Valve.raw", 5, "Pump Down.command", 10000)
    host.write("0/Vacuum.command", SHUTDOWN)
    board.tell("release")
    news = host.news(until=("0/Vacuum.status", 0))
    assert news[-1] == ("0/Vacuum.status", 0)
    assert set(ended("Pump Down", 0)) <= set(news)
    # A board that was kept waiting may end the set before the shutdown.
    assert {0: ("Slow Valve.raw", 0, REFUSED), 5: ("Slow Valve.raw", 5, CONFIRMED)}[host.read("Slow Valve.raw")] in news


@pytest.mark.parametrize("board", [["--hide"]], indirect=True)
def test_a_hidden_dictionary(host):
    name = get(Entry(2, 0x1005, 1))
    assert {item.application for item in host.objects.values()} == {0, 1}
    assert outcome(host, name) == (4, 0)
    host.lead("Heater", CREATE, 1)
    assert outcome(host, name) == (0, 0)
    host.lead("Heater", SHUTDOWN, 0)
    assert outcome(host, name) == (4, 0)


def test_the_board_restarts_only_when_all_applications_are_gone(host):
    boot = host.boot
    assert host.send("0/AppCommand.command", 2) == 11
    host.lead("Vacuum", SHUTDOWN, 0)
    host.write("0/AppCommand.command", 2)
    assert outcome(host, get(FIRST_TYPE)) == (3, 0)
    news = [item for item in map(host.tell_of, host.inbox) if item[0].startswith("0/AppCommand")]
    assert news == taken("0/AppCommand", 2) + ended("0/AppCommand", 2)
    host.hello()
    assert host.boot != boot
