"""Frames, statuses and the hello, as docs/od-protocol.md has them."""

import time

import pytest
from od_client import (
    CONFIRMATION,
    EVENT,
    HELLO,
    REPLY,
    TRANSACTION,
    Entry,
    Event,
    frame,
    get,
    pack,
    put,
)
from od_host import FIRST_TYPE, outcome


def ping(identifier):
    return frame(TRANSACTION, identifier, get(FIRST_TYPE))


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
