"""Transactions, confirmations and events, as docs/od-protocol.md has them."""

import math
import socket

import pytest
from od_client import (
    TRANSACTION,
    Confirmation,
    Event,
    frame,
    get,
    pack,
    split,
)
from od_host import CONFIRMED, FIRST_TYPE, REFUSED, outcome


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
