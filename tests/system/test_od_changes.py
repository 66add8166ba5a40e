"""The driver against a board that recalibrates, restarts, talks without end or is huge."""

import socket
import struct

import pytest
from od_peer import adc, config, dac, text, trip
from od_support import GENERIC as G
from od_support import ExampleBoard, meet_peer
from peers import Terminal, on_link
from support import wait_for

QUIET = "poll = 0; heartbeat = 3600;"
MAX = 6


@pytest.fixture
def meet(serve, keep):
    return lambda *objects, keys=QUIET: meet_peer(serve, keep, objects, keys)


def real(value):
    return struct.pack("<d", value)


def before_each_request(peer, act):
    """`act` is given the request's payload, and gives frames that go out before the reply."""
    transact = peer.transact
    peer.transact = lambda number, payload: act(payload) + transact(number, payload)


@pytest.mark.parametrize(
    ("ends", "limits", "asked", "raws"),
    [
        ((0, 10), "min = 1.4; max = 7.6;", [1.4, 7.6, 4.6], [2, 7, 5]),
        ((10, 0), "min = 1.4; max = 7.6;", [1.4, 7.6, 4.6], [8, 3, 5]),
        ((0, 10), "scale = -2; offset = 1; min = -14.2; max = -1.8;", [-1.8, -14.2], [2, 7]),
        ((0, 10), "scale = 0.1; max = 0.3;", [0.3], [3]),
    ],
)
def test_rounding_never_passes_a_limit_of_the_config(meet, ends, limits, asked, raws):
    peer, server = meet(dac("D", ends=ends, raws=(0, 10)), keys=f'channels = ({{ name = "generic.dac.d"; {limits} }});')
    for value in asked:
        server.put(G + "dac.d", value)
    assert [raw for *_, raw in peer.sets] == raws


def test_limits_with_no_step_between_them_refuse_every_write(meet):
    peer, server = meet(dac("D", raws=(0, 10)), keys='channels = ({ name = "generic.dac.d"; min = 1.2; max = 1.8; });')
    assert "no step" in server.try_put(G + "dac.d", 1.5)[1]["detail"] and not peer.sets


@pytest.mark.parametrize("is_lost", [False, True])
def test_nothing_is_set_by_a_range_whose_change_is_late_or_lost(meet, is_lost):
    peer, server = meet(dac("D"))
    with peer.lock:
        held = [peer.event(0x2000, MAX, real(1000))]
        before_each_request(peer, lambda _: held.pop() if held and not is_lost else b"")
    assert server.try_put(G + "dac.d", 5)[0] != 200 and not peer.sets
    wait_for(lambda: (sample := server.get(G + "dac.d"))["max"] == 1000 and sample["severity"] == "ok")
    server.wait_until_on()
    assert server.put(G + "dac.d", 5)["value"] == 5 and peer.sets == [(0x2000, 2, 5)]


def test_a_write_that_crosses_a_new_range_is_no_success(meet):
    peer, server = meet(dac("D"))
    before_each_request(peer, lambda payload: peer.event(0x2000, MAX, real(1000)) if payload[0] == 2 else b"")
    assert "unknown: the board changed the range" in server.try_put(G + "dac.d", 5)[1]["detail"]
    server.wait_for_value(G + "dac.d", 500)
    assert len(peer.sets) == 1


def test_endless_recalibration_of_one_adc_freezes_nothing(meet):
    peer, server = meet(adc("Drifts", 500), adc("Steady"), dac("D"), trip("T", 0x2000, 100, 200), keys="poll = 0.05;")
    ends = [20, 40]

    def drift(_):
        ends.reverse()
        return peer.event(0x2000, MAX, real(ends[0]))

    before_each_request(peer, drift)
    peer.objects[0x2001][2] = struct.pack("<Q", 700)
    server.wait_for_value(G + "adc.steady", 7)
    assert server.put(G + "dac.d", 3)["value"] == 3
    sample = server.get(G + "adc.drifts")
    assert sample["severity"] == "invalid" or sample["value"] in (10, 20)
    with peer.lock:
        del peer.transact
        peer.change(0x2000, s6=real(100))
    server.wait_for_value(G + "adc.drifts", 50)
    server.wait_for_value(G + "trip.t.upper", 20)


def test_a_range_that_changed_with_no_event_brings_its_unit_and_limits(meet):
    """So it does while an application is hidden."""
    peer, server = meet(dac("D", 500))
    peer.objects[0x2000] = dac("D", 500, unit=12, ends=(0, 2))
    sample = server.get(G + "dac.d", fresh=True)
    assert (sample["value"], sample["unit"], sample["max"]) == (1, "A", 2)


def test_a_monitor_that_turns_to_another_adc_is_converted_by_that_one(meet):
    peer, server = meet(adc("A"), adc("B", ends=(0, 1000)), trip("T", 0x2000, 100, 200))
    peer.change(0x2002, s5=struct.pack("<H", 0x2001))
    server.wait_for_value(G + "trip.t.upper", 200)


def test_an_object_that_changes_its_name_is_not_written_under_the_old_one(meet):
    peer, server = meet(dac("Lamp"))
    peer.change(0x2000, s1=text("Magnet"))
    assert server.try_put(G + "dac.lamp", 5)[0] != 200 and not peer.sets
    server.wait_for_severity(G + "dac.lamp", "invalid")


@pytest.mark.parametrize("where", ["reply", "confirmation"])
def test_an_unknown_status_is_no_refusal(meet, where):
    peer, server = meet(dac("D"))
    transact = peer.transact

    def garble(number, payload):
        if payload[0] != 2:
            return transact(number, payload)
        peer.objects[0x2000][2] = payload[7:]
        if where == "reply":
            return peer.reply(number, status=200)
        return peer.reply(number, bytes(2)) + peer.frame(0x83, number, struct.pack("<HB", 0, 200) + payload[7:])

    peer.transact = garble
    assert "outcome of the write is unknown" in server.try_put(G + "dac.d", 5)[1]["detail"]
    server.wait_for_value(G + "dac.d", 5)


def test_a_restart_in_a_write_and_another_in_the_walk_restore_once_at_the_new_index(meet):
    peer, server = meet(dac("D"), dac("E"), keys=QUIET + "restore = true;")
    server.put(G + "dac.d", 3)
    transact = peer.transact

    def restart(number, payload):
        if (peer.boot, payload[0]) != (1, 2) and (peer.boot, payload[2:4]) != (2, b"\x01\x20"):
            return transact(number, payload)
        peer.boot += 1
        peer.hold(dac("E"), dac("D"))
        return peer.reply(number, status=3)

    peer.transact = restart
    assert "unknown" in server.try_put(G + "dac.e", 9)[1]["detail"]
    wait_for(lambda: peer.boot == 3)
    server.wait_for_value(G + "dac.d", 3)
    server.wait_until_on()
    assert peer.sets == [(0x2000, 2, 300), (0x2001, 2, 300)]


def test_a_board_that_talks_without_end_is_still_read_and_written(meet):
    peer, server = meet(config("C"), dac("D"), adc("A"), keys="poll = 0.05; heartbeat = 0.01;")
    transact = peer.transact

    def burst():
        return b"".join(peer.event(0x2000, 2, struct.pack("<I", peer.last_event)) for _ in range(300))

    peer.transact = lambda *request: burst() + transact(*request) + burst()
    for value in range(1, 6):
        assert server.put(G + "dac.d", value)["value"] == value
        peer.objects[0x2002][2] = struct.pack("<Q", 100 * value)
        server.wait_for_value(G + "adc.a", value)
    assert (peer.hellos, len(peer.sets)) == (1, 5)


def test_thousands_of_objects(meet):
    peer, server = meet(*(kind(f"x{n}", n % 1000) for n in range(1500) for kind in (adc, dac)))
    assert server.get("b.sys.channels")["value"] == 1500 * (4 + 6)
    assert server.get(G + "adc.x1499", fresh=True)["value"] == 4.99
    server.put(G + "dac.x1499.up", 1)
    assert peer.sets == [(0x2000 + 2999, 2, 500)]


def test_the_example_board_on_a_serial_line(serve, keep, tmp_path):
    board = keep(ExampleBoard())
    connection = keep(socket.create_connection(("127.0.0.1", board.port)))
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    keep(Terminal(tmp_path / "port")).join(connection.fileno())
    chain = """{ name = "od"; driver = "od-stream"; baud = 115200; devices = (
        { name = "b"; driver = "od-board"; retry = 0.1; timeout = 5; restore = true; }); }"""
    server = serve(on_link("tty", 'path = "port";', chain))
    server.wait_until_on()
    # These bytes mean something to a terminal.
    special = [0, 3, 4, 10, 13, 17, 19, 26, 127, 255]
    assert server.put("b.vacuum.data.calibration", special)["value"] == special
    assert server.put("b.vacuum.dac.slow_valve", 40)["value"] == 40
    board.tell("restart 2")
    server.wait_for_value("b.sys.firmware_version", "1.1.0 build 200")
    server.wait_until_on()
    server.wait_for_value("b.vacuum.dac.slow_valve", 40)
    board.tell("Vacuum/Pump State 9")
    server.wait_for_value("b.vacuum.status.pump_state", 9)
