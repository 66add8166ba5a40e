"""The driver against odd and malformed dictionaries, and a link that misbehaves."""

import concurrent.futures
import struct

import pytest
from od_peer import Peer, adc, application, config, dac, data, entries, text, trip
from od_support import GENERIC as G
from od_support import meet_peer, tree
from support import ROOT, hwtree, wait_for


@pytest.fixture
def meet(serve, keep):
    return lambda *objects, keys="poll = 0;": meet_peer(serve, keep, objects, keys)


def names(server, glob):
    return [c["name"] for c in server.request("GET", f"/api/v1/channels?match={glob}")[1]["channels"]]


def fnv(name):
    result = 2166136261
    for byte in name.encode():
        result = (result ^ byte) * 16777619 % 2**32
    return f"{result:08x}"


def test_all_34_units_are_those_of_the_manual(meet):
    rows = (ROOT / "docs" / "od.md").read_text().split("### Units")[1].split("##")[0]
    units = ["", *rows.split("`")[1::2]]
    _, server = meet(*(adc(f"u{code}", unit=code) for code in range(35)))
    assert [server.get(f"{G}adc.u{code}").get("unit", "") for code in range(35)] == [*units, ""]
    assert (units[4], units[9], units[12], units[21], units[25], units[33]) == ("K", "Pa", "A", "T", "Ohm", "ppm")
    assert '"u34": unit 34 is unknown' in server.log


def test_names(meet):
    mapped = {
        "FWBuildNr2": "fw_build_nr2",
        "BaseODVersion": "base_od_version",
        "HWIDs": "hwids",
        "Supply -5V": "supply_minus_5v",
        "Supply +5V": "supply_plus_5v",
        " ch-1 (coil).x ": "ch_1_coil_x",
        "24V": "n24v",
        "State": "state_",
        "Flow A": f"flow_a_{fnv('Flow A')}",
        "flow_a": f"flow_a_{fnv('flow_a')}",
        "$%": f"n_{fnv('$%')}",
        "x" * 255: f"{'x' * 54}_{fnv('x' * 255)}",
        "+" * 255: f"{('plus_' * 11)[:54]}_{fnv('+' * 255)}",
    }
    _, server = meet(*(config(name, number) for number, name in enumerate(mapped)), adc("Flow A"))
    assert [server.get(f"{G}config.{name}")["value"] for name in mapped.values()] == list(range(len(mapped)))
    assert server.get(G + "adc.flow_a")["description"] == "Flow A"


def test_an_unknown_type_is_skipped_with_a_warning(meet):
    _, server = meet(entries(0x42, "Novelty", "I", 1), entries(0, "Reserved"), config("After", 5))
    assert names(server, G + "*") == [G + "config.after"]
    assert 'index 0x2000, "Novelty": skipped, as type 0x42 is unknown' in server.log


MALFORMED = {
    "duplicate": ([config("A"), adc("A"), config("A")], 'index 0x2002, "A": index 0x2000 has the same type and name'),
    "empty raw range": ([adc("A", raws=(7, 7))], 'index 0x2000, "A": its raw range, 7 to 7, is empty'),
    "reversed raw range": ([dac("A", raws=(8, 7))], "its raw range, 8 to 7, is empty"),
    "empty range": ([dac("A", ends=(1, 1))], "its range, 1 to 1, is empty"),
    "nan": ([adc("A", ends=(0, float("nan")))], "is empty or not finite"),
    "short entry": ([config("A"), entries(13, "B", "H", 1)], 'index 0x2001, "B": sub-index 2 has 2 bytes, not 4'),
    "missing entry": ([entries(7, "A", "I", 1)], "index 0x2000, sub-index 3: there is no such sub-index"),
    "size": ([data("A", b"abc", size=2)], '"A": it has 3 bytes, but a size of 2'),
    "over most": ([data("A", b"abc", most=2)], "a size of 3 and at most 2"),
    "history": (
        [entries(4, "E", "IxBB", 0, bytes(8), 2, 1)],
        '"E": its history has 8 bytes, but 1 errors from number 2',
    ),
    "unended name": ([{**config("A"), 1: b"A"}], "index 0x2000: its name is not"),
    "control in text": ([entries(2, "S", "x", text("a\nb"))], '"S": sub-index 2 is not up to 255 printable'),
    "monitor": ([dac("D"), trip("T", 0x2000, 1, 2)], '"T": it watches index 0x2000, which is no ADC'),
    "same id": ([application("A", 0)], '"A": another application has its id, 0'),
    "absent application": ([application("A", 3)], "application 3, index 0x1000, sub-index 0: there is no such app"),
    "no terminator": ([config("A")], "index 0x2001: the range from 0x2000 has no null entry"),
}


@pytest.mark.parametrize("case", MALFORMED)
def test_a_malformed_dictionary_is_refused_with_the_place(serve, keep, case):
    objects, message = MALFORMED[case]
    peer = keep(Peer(*objects))
    if case == "no terminator":
        del peer.objects[0x2001]
    server = serve(tree(peer.port))
    reason = wait_for(lambda: "malformed" in (text := server.get("b.sys.reason")["value"]) and text)
    assert message in reason and "application " in reason
    assert names(server, G + "*") == []
    with peer.lock:
        peer.hold(config("Mended", 1))
    server.wait_until_on()


def test_a_range_that_runs_into_the_next_has_no_terminator(serve, keep):
    peer = keep(Peer())
    peer.objects |= {index: entries(0x42, "x") for index in range(0x1000, 0x2000)}
    server = serve(tree(peer.port))
    wait_for(lambda: "index 0x1FFF: the range from 0x1000 has no null entry" in server.get("b.sys.reason")["value"])


def test_a_falling_range_swaps_levels_and_steps(meet):
    peer, server = meet(adc("A", 900, ends=(10, 0)), dac("D", 500, ends=(10, 0)), trip("T", 0x2000, 200, 300))
    assert [server.get(G + name)["value"] for name in ["adc.a", "trip.t", "trip.t.lower", "trip.t.upper"]] == [
        1,
        0,
        7,
        8,
    ]
    server.put(G + "trip.t.lower", 6)
    server.put(G + "dac.d.up", 100)
    assert peer.sets == [(0x2002, 3, 400), (0x2001, 2, 400)] and server.get(G + "dac.d")["value"] == 6


def test_raw_values_of_64_bits_and_beyond_the_range(meet):
    _, server = meet(adc("Wide", 2**64 - 1, raws=(2**64 - 5, 2**64 - 1)), adc("Over", 1001), dac("Under", raws=(1, 9)))
    assert (server.get(G + "adc.wide", fresh=True)["value"], server.get(G + "adc.wide.step")["value"]) == (10, 2.5)
    for name in ["adc.over", "dac.under"]:
        assert (server.get(G + name)["severity"], server.get(G + name)["status"]) == ("invalid", "overload")


def test_a_new_range_is_never_shown_half_applied(meet):
    peer, server = meet(dac("D", 500))
    events = server.events(G + "dac.d")
    assert next(events)["value"] == 5
    peer.change(0x2000, s5=struct.pack("<d", 100), s6=struct.pack("<d", 300))
    assert next(sample["value"] for sample in events if sample["value"] != 5) == 200
    assert "100" in server.try_put(G + "dac.d", 5)[1]["detail"]
    server.put(G + "dac.d", 300)
    assert peer.sets == [(0x2000, 2, 1000)]


def test_a_history_is_read_in_one_transaction_and_many_adcs_in_few(meet):
    history = struct.pack("<3I", 0x01000003, 0x02000001, 0x00777701)
    peer, server = meet(entries(4, "E", "IxBB", 0, history, 1, 3), *(adc(f"a{n}", n) for n in range(120)))
    assert (
        server.get(G + "error.e.log")["value"] == "code 0x02000001, of an unknown form; index 0x7777: error 1; error 3"
    )
    assert all({(0x2000, 4), (0x2000, 5)} < set(asked) for asked in peer.transactions if (0x2000, 3) in asked)
    peer.transactions.clear()
    assert server.get(G + "adc.a119", fresh=True)["value"] == 1.19
    assert [len(asked) for asked in peer.transactions if len(asked) > 1] == [50, 50, 20]


@pytest.mark.parametrize("records", [b"\x01\x02\x00\x00" + bytes(8), b"\x01\x02\x08\x00" + bytes(4), b"\x01\x02\x0a"])
def test_bad_hardware_records_spoil_only_their_text(meet, records):
    _, server = meet(data("HWIDs", records))
    assert "the record at byte" in server.get(G + "data.hwids.text")["reason"]
    assert server.get(G + "data.hwids")["value"] == list(records)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda peer: peer.event(0x2000, 2, bytes(4))[:-1] + b"?", "wrong CRC"),
        (lambda peer: b"Booting, please wait", "begin no frame"),
        (lambda peer: peer.event(0x2000, 2, bytes(4)) and peer.event(0x2000, 2, bytes(4)), "an event was lost"),
        (lambda peer: peer.event(0x2000, 2, bytes(3)), "sub-index 2 has 3 bytes"),
        (lambda peer: peer.reply(12345), "a reply to no request"),
    ],
)
def test_damage_on_the_link_loses_the_board_and_it_is_read_anew(meet, damage, message):
    peer, server = meet(config("C", 1), keys="heartbeat = 3600;")
    events = server.events(G + "config.c")
    assert next(events)["value"] == 1
    with peer.lock:
        peer.client.sendall(damage(peer))
        peer.objects[0x2000][2] = struct.pack("<I", 2)
    assert next(events)["severity"] == "invalid"
    assert next(sample for sample in events if sample["severity"] == "ok")["value"] == 2
    assert message in server.log and not peer.sets


def test_a_mute_board_is_noticed_with_no_polling(serve, keep):
    peer = keep(Peer(config("C", 1)))
    server = serve(tree(peer.port, "poll = 0; heartbeat = 0.05;").replace("timeout = 5", "timeout = 0.5"))
    server.wait_until_on()
    peer.is_mute = True
    server.wait_for_severity(G + "config.c", "invalid")


def test_noise_before_the_hello_is_skipped_and_another_version_is_named(serve, keep):
    peer = keep(Peer(config("C", 1)))
    peer.greeting, peer.version = b"OD\x01\x81 boot loader 2.0\r\n" + peer.reply(999), 2
    server = serve(tree(peer.port))
    wait_for(lambda: "another version" in server.get("b.sys.reason")["value"])
    peer.version = 1
    server.wait_until_on()


def test_an_event_right_behind_a_reply_is_not_left_waiting(meet):
    peer, server = meet(config("C", 1), config("D", 1), keys="poll = 0; heartbeat = 3600;")
    transact = peer.transact
    peer.transact = lambda *request: transact(*request) + peer.event(0x2001, 2, struct.pack("<I", 9))
    server.get(G + "config.c", fresh=True)
    server.wait_for_value(G + "config.d", 9)


def test_readings_go_on_while_a_write_waits_for_its_confirmation(meet):
    peer, server = meet(dac("D"), adc("A"), keys="poll = 0.05; confirm_timeout = 600;")
    peer.confirms = False
    with concurrent.futures.ThreadPoolExecutor() as pool:
        write = pool.submit(server.put, G + "dac.d", 4)
        wait_for(lambda: peer.owed, "the set to arrive")
        peer.objects[0x2001][2] = struct.pack("<Q", 700)
        server.wait_for_value(G + "adc.a", 7)
        assert not write.done() and server.get(G + "dac.d")["value"] == 0
        with peer.lock:
            peer.client.sendall(peer.confirmations())
        assert write.result()["value"] == 4


def test_only_a_restart_of_the_board_brings_a_restore(meet):
    peer, server = meet(dac("D"), keys="restore = true;")
    server.put(G + "dac.d", 3)
    for boot, sets in [(1, 1), (2, 2)]:
        hellos, peer.boot = peer.hellos, boot
        peer.hang_up()
        wait_for(lambda hellos=hellos: peer.hellos > hellos)
        server.wait_until_on()
        assert peer.sets == [(0x2000, 2, 300)] * sets


def test_a_damaged_cache_is_rewritten_and_another_file_is_left_alone(meet, tmp_path):
    cache, file = tmp_path / "b.cache", tmp_path / "check.cfg"
    file.write_text(tree(9, 'cache = "b.cache";'))
    objects = [adc(" A = b "), trip("T", 0x2000, 1, 2)]
    meet(*objects, keys='cache = "b.cache";')
    whole = cache.read_text()
    for variant in [whole, whole.replace("\n", "\r\n")]:
        cache.write_text(variant)
        assert "warning" not in hwtree("check", file).stderr
    for damaged, line in [(whole[:-4], 4), (whole.replace(" 3e8 ", " 0 "), 2), (whole.replace("2001", "2000"), 3)]:
        cache.write_text(damaged)
        result = hwtree("check", file)
        assert result.returncode == 0 and f"b.cache is not used: line {line}" in result.stderr
    meet(*objects, keys='cache = "b.cache";')
    assert cache.read_text() == whole
    cache.write_text("my notes\n")
    result = hwtree("check", file)
    assert result.returncode == 1 and "check.cfg:3" in result.stderr and "would be overwritten" in result.stderr
