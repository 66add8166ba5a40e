"""The ways in which links and instruments fail, on real sockets."""

import glob
import itertools
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from supply_line import SupplyLine
from support import BUILD, wait_for


def config(endpoint, *supplies, link="", top=""):
    """Each supply is given by its keys; they are named s, t and u."""
    devices = ", ".join(
        f'{{ name = "{name}"; driver = "danfysik"; {keys} }}' for name, keys in zip("stu", supplies, strict=False)
    )
    return (
        f'{top} devices = ({{ name = "lan"; driver = "tcp"; endpoint = "{endpoint}"; {link} devices = ({devices}); }});'
    )


@pytest.fixture
def connect(serve, line):
    def start(*supplies, **options):
        server = serve(config(line.endpoint, *supplies, **options))
        server.wait_until_on()
        return server

    return start


def fresh(server, name):
    return server.request("GET", f"/api/v1/channels/{name}?fresh=true")


def once(command, action):
    """A tamper function that replaces the next reply to `command`."""
    turns = itertools.count()
    return lambda heard, reply: action(reply) if heard == command and next(turns) == 0 else reply


@pytest.mark.parametrize("host, name", [("127.0.0.1", None), ("127.0.0.1", "localhost"), ("::1", None)])
def test_a_device_is_reached_by_address_or_name(serve, host, name):
    with SupplyLine(host) as line:
        server = serve(config(f"{name}:{line.address[1]}" if name else line.endpoint, ""))
        server.wait_for_value("s.current", 12.345)
        table = Path("/proc/net/tcp6" if ":" in host else "/proc/net/tcp").read_text().splitlines()
        port = f":{line.connections[0].getpeername()[1]:04X}"
        timers = [row.split()[5][:2] for row in table if row.split()[1].endswith(port)]
        assert timers in (["02"], ["01"]), "the socket has neither a keep-alive timer nor data under way"


def test_a_link_that_drops_while_nobody_asks_comes_back_and_fails_requests_at_once(connect, line):
    server = connect("address = 1; poll = 0; timeout = 3000;", "address = 2; poll = 0; timeout = 3000;")
    line.unplug()
    server.wait_for_value("t.state", "error")
    assert server.get("t.setpoint")["severity"] == "invalid"
    assert (fresh(server, "s.current")[0], server.try_put("s.setpoint", 1)[0]) == (503, 503)
    line.plug()
    server.wait_until_on()
    assert server.put("s.setpoint", 2)["value"] == 2
    assert (line.supply.writes, server.get("t.sys.reconnects")["value"]) == (["WA 020000"], 1)


def test_a_peer_that_stops_answering_makes_channels_invalid_at_the_first_timeout(connect, line):
    server = connect("poll = 0; timeout = 0.3;")
    line.supply.mute = True
    assert fresh(server, "s.current")[0] == 504
    assert [server.get(f"s.{name}")["severity"] for name in ("current", "power", "interlock.door")] == ["invalid"] * 3


def test_one_lost_reply_fails_one_read_and_reopens_nothing(connect, line):
    server = connect("poll = 0; timeout = 0.3;")
    line.tamper = once("AD 8", lambda reply: None)
    assert fresh(server, "s.current")[0] == 504
    assert server.get("s.current", fresh=True)["value"] == 12.345
    assert "error" not in server.get("s.sys.history")["value"]
    assert len(line.connections) == 1


def test_a_late_reply_is_not_taken_for_the_next(serve, line):
    terminal = 'name = "t"; driver = "terminal"; await_reply = "always"; terminator = { in = "\\n\\r"; out = "\\r"; };'
    server = serve(
        f'devices = ({{ name = "lan"; driver = "tcp"; endpoint = "{line.endpoint}"; devices = ({{ {terminal} }}); }});'
    )
    server.wait_until_on()
    line.tamper = once("RA", lambda reply: None)
    assert server.try_put("t.command", "RA")[0] == 504
    with ThreadPoolExecutor() as pool:
        server.put("t.sys.log_level", "stack")
        asking = pool.submit(server.put, "t.command", "CMD")
        wait_for(lambda: "enter write" in server.log)
        line.say("070000")
        asking.result()
    assert server.get("t.response")["value"] == "REM"


def test_a_connect_that_hangs_delays_neither_start_nor_stop(serve):
    with socket.create_server(("127.0.0.1", 0), backlog=0) as full, socket.create_connection(full.getsockname()):
        server = serve(config(f"127.0.0.1:{full.getsockname()[1]}", "", link="timeout = 3000;"))
        assert server.get("lan.state")["value"] == "init"
        assert server.stop() == 0


@pytest.mark.parametrize("timeout", [3000, 0.01])
def test_a_resolver_that_hangs_delays_neither_and_is_asked_once(serve, timeout):
    environment = {"LD_PRELOAD": str(BUILD / "tests" / "system" / "hanging-resolver.so")}
    server = serve(config("supply.invalid:1", "", link=f"timeout = {timeout}; retry = 0.01;"), env=environment)
    wait_for(lambda: "the resolver hangs" in server.log)
    wait_for(lambda: timeout > 1 or server.get("lan.sys.timeouts")["value"] > 5)
    assert server.stop() == 0
    assert server.log.count("the resolver hangs") == 1


def test_a_mute_unit_costs_one_timeout_for_each_retry_and_a_tenth_of_the_line(connect, line):
    timeout = 0.1
    server = connect(*(f"address = {unit}; poll = 0.02; timeout = {timeout}; retry = 0.01;" for unit in (1, 2, 3)))
    unanswered = []

    def note(command, reply):
        if reply is None and not command.startswith("ADR "):
            unanswered.append(time.monotonic())
        return reply

    line.tamper = note
    line.units[2].mute = True
    wait_for(lambda: len(unanswered) >= 5)
    assert server.get("t.state")["value"] == "error"
    # Two timeouts lose it; the rest are retries. A slow machine only lengthens the gaps.
    assert unanswered[4] - unanswered[3] > 10 * timeout and unanswered[3] - unanswered[2] > 10 * timeout
    line.units[3].load = 500
    server.wait_for_value("u.current", 0.5)


def test_requests_that_piled_up_are_not_sent_when_the_device_returns(connect, line):
    server = connect("poll = 0; timeout = 3000;")
    line.supply.mute = True
    with ThreadPoolExecutor(6) as pool:
        heard = len(line.heard)
        outcomes = [pool.submit(fresh, server, "s.current")]
        wait_for(lambda: len(line.heard) > heard)
        outcomes += [pool.submit(server.try_put, "s.setpoint", value) for value in range(5)]
        server.wait_for_value("s.sys.queue_depth", 5)
        line.unplug()
        assert all(outcome.result()[0] >= 500 for outcome in outcomes)
    line.supply.mute = False
    line.plug()
    server.wait_until_on()
    assert line.supply.writes == []


def test_a_long_outage_gives_few_lines_and_a_rising_counter(connect, line):
    server = connect("", link="retry = 0.01;")
    lines = len(server.log.splitlines())
    line.unplug()
    wait_for(lambda: server.get("lan.sys.errors")["value"] > 100)
    assert len(server.log.splitlines()) - lines <= 3, server.log


@pytest.mark.parametrize("assume, writes", [("true", ["INIT", "WA 300000"]), ("false", [])])
def test_after_a_loss_init_and_restore_run_only_if_state_is_taken_as_lost(connect, line, assume, writes):
    server = connect(f'assume_state_lost = {assume}; restore = true; init = ("INIT");')
    server.put("s.setpoint", 30)
    line.unplug()
    server.wait_for_value("s.state", "error")
    line.supply.ppm, line.supply.writes = 0, []
    line.plug()
    server.wait_until_on()
    assert (line.supply.writes, server.get("s.setpoint")["value"]) == (writes, 30 if writes else 0)


def test_a_device_that_appears_late_shows_what_it_holds_and_is_not_written(serve, line):
    line.unplug()
    server = serve(config(line.endpoint, "restore = true;"))
    server.wait_for_value("s.state", "error")
    line.plug()
    server.wait_until_on()
    sample = server.get("s.setpoint")
    assert (sample["value"], sample["severity"], line.supply.writes) == (7, "ok", [])


def test_watchers_of_a_reset_see_invalid_and_then_fresh_data(connect, line):
    server = connect("poll = 3000;")
    events = server.events("s.current")
    assert next(events)["value"] == 12.345
    line.supply.load = 500
    assert server.send("s", "RESET")[0] == 200
    assert [(event["value"], event["severity"]) for event in itertools.islice(events, 2)] == [
        (12.345, "invalid"),
        (0.5, "ok"),
    ]


def test_a_stop_during_a_long_read_closes_each_device_once_children_first(serve, line):
    server = serve(config(line.endpoint, "poll = 0.01; timeout = 3000;"), "--log-level", "debug")
    server.wait_until_on()
    line.tamper = lambda command, reply: line.heard.append("unanswered")
    wait_for(lambda: "unanswered" in line.heard)
    assert server.stop(signal.SIGINT) == 0
    assert [row.split()[2] for row in server.log.splitlines() if row.endswith(": off")] == ["s:", "lan:"]


def test_polls_and_retries_go_on_when_the_wall_clock_jumps(serve, line, tmp_path):
    offset = tmp_path / "offset"
    offset.write_text("+0")
    environment = {
        "LD_PRELOAD": glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")[0],
        "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
    }
    server = serve(config(line.endpoint, "poll = 0.01; timeout = 3000;"), env=environment)
    server.wait_until_on()
    year = int(server.get("s.current")["time"][:4])
    for years in (-3, 3):
        (tmp_path / "next").write_text(f"{years:+}y")
        (tmp_path / "next").replace(offset)
        wait_for(lambda years=years: abs(int(server.get("s.current")["time"][:4]) - year - years) <= 1)
        line.unplug()
        server.wait_for_value("s.state", "error")
        line.plug()
        server.wait_until_on()
    assert server.get("s.sys.timeouts")["value"] == 0


def test_a_write_that_times_out_is_not_repeated_and_its_outcome_is_unknown(connect, line):
    server = connect("poll = 0; timeout = 0.3;")
    line.tamper = once("RA", lambda reply: None)
    status, problem = server.try_put("s.setpoint", 20)
    assert (status, problem["cause"]) == (504, "unknown_outcome")
    server.wait_for_value("s.setpoint", 20)
    assert line.supply.writes == ["WA 200000"]


def test_a_write_never_reaches_the_unit_that_missed_the_address(connect, line):
    server = connect("address = 1; poll = 0;", "address = 2; poll = 0;")
    server.get("t.current", fresh=True)
    line.units[2].deaf_to_address = True
    assert server.try_put("s.setpoint", 20)[1]["cause"] == "unknown_outcome"
    assert (line.units[1].writes, line.units[2].writes) == ([], [])


def test_safe_values_reach_the_wire_before_the_link_closes(connect, line):
    keys = 'channels = ({ name = "setpoint"; safe = 0; });'
    assert connect(keys).stop() == 0
    assert line.supply.writes == ["WA 000000"]
    server = connect(keys)
    line.supply.remote = False
    server.expected_status = 1
    assert server.stop() == 1
    assert "the safe value of s.setpoint failed" in server.log


def test_a_kill_at_any_moment_leaves_settings_that_open_whole(connect, line):
    for value in range(1, 13):
        line.supply.writes = []
        server = connect("poll = 0; save = true; restore = true;", top='state_file = "state";')
        assert "damaged" not in server.log
        assert value < 3 or line.supply.writes in ([f"WA {old:02}0000"] for old in range(1, value))
        for _ in range(value):
            server.put("s.setpoint", value)
        if value == 1:
            server.stop()
        else:
            server.expected_status = server.stop(signal.SIGKILL)


def test_a_fault_recorded_on_a_socket_replays_with_none(serve, line, tmp_path):
    tape = tmp_path / "site.rec"
    text = config(line.endpoint, "poll = 0; timeout = 0.3;")
    server = serve(text, "--record", tape)
    server.wait_until_on()
    line.tamper = once("AD 8", lambda reply: "12E")

    def script(server):
        return fresh(server, "s.current")[1]["detail"], server.put("s.setpoint", 20)["value"]

    seen = script(server)
    assert 'received "12E"' in seen[0]
    server.stop()
    connections = len(line.connections)
    again = serve(text, "--replay", tape)
    again.wait_until_on()
    assert script(again) == seen
    assert again.stop() == 0
    other = serve(text, "--replay", tape)
    other.wait_until_on()
    other.try_put("s.setpoint", 21)
    other.expected_status = 1
    assert 'the driver asks send "WA 210000\\r", and the recording has send "WA 200000\\r"' in other.log
    assert len(line.connections) == connections
