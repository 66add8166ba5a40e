"""Devices that describe themselves, as EPICS, HTTP, the page and the command show them."""

import json
import subprocess

import pytest
from browser import row, type_value
from epics_support import TEST_PLUGINS, record
from playwright.sync_api import expect
from support import HWTREE, PATIENCE, Server, hwtree, wait_for

LEVEL = "level output unit=V max=5"
TOO_LONG = "vacuum.delta_monitor.pressure_drift.of_the_last_hour.enabled"
ADMIN, NARROW = "a" * 32, "n" * 32


def board(keys=""):
    return f'{{ name = "b"; driver = "growing"; has = "has"; retry = 0.05; {keys} }}'


def config(keys="", adapters=""):
    return f"{TEST_PLUGINS} devices = ({board(keys)});" + (f"adapters = ({{ {adapters} }});" if adapters else "")


def history(server, name="b.level"):
    return server.request("GET", f"/api/v1/channels/{name}/history")[1]


@pytest.fixture
def has(tmp_path):
    """Sets what the board has, and lets a running server see it."""

    def change(*lines, seen_by=None, token=None):
        (tmp_path / "new").write_text("\n".join(lines))
        (tmp_path / "new").rename(tmp_path / "has")
        if seen_by:
            status, reply = seen_by.request("POST", "/api/v1/devices/b/messages", {"message": "LOOK"}, token)
            assert status == 200, reply

    return change


@pytest.fixture
def running(serve, has):
    def start(*lines, rest=""):
        has(*lines)
        server = serve(config(adapters=f'driver = "rest"; {rest}'))
        if "tokens" not in rest:
            server.wait_until_on()
        return server

    return start


@pytest.fixture
def waiting(tmp_path, ca):
    """A hosted IOC that waits for its board."""
    (tmp_path / "tree.cfg").write_text(config(adapters=f'driver = "epics"; prefix = "{ca.prefix}"; wait = 3600;'))
    server = Server(tmp_path / "tree.cfg", tmp_path / "log")
    try:
        server.wait_until_running("waiting up to 3600 s")
        yield server
    finally:
        assert server.stop() == 0, server.log


def test_records_follow_a_channel_that_is_redescribed_gone_and_back(ioc, has, ca):
    has(LEVEL)
    server = ioc(board(), record("ai", "mine", "b.level", SCAN="I/O Intr"))
    ca.wait_for_value("b:level_RBV", 1)
    ca.put("b:level", 2)
    ca.wait_for_value("mine", 2)
    assert (ca.get("b:level.EGU"), ca.get("b:level.HOPR")) == ("V", 5)
    assert "warning" not in server.log

    has("level output unit=kV max=3", seen_by=server)
    for name in ("b:level", "b:level_RBV", "mine"):
        wait_for(lambda name=name: (ca.get(f"{name}.EGU"), ca.get(f"{name}.HOPR")) == ("kV", 3), name)
    has(seen_by=server)
    for name in ("b:level", "b:level_RBV", "mine"):
        wait_for(lambda name=name: ca.alarm(name)[0] == "INVALID", name)
    ca.put("b:level", 3)
    has(LEVEL, "more input", "most input", seen_by=server)
    ca.wait_for_value("b:level_RBV", 2)
    wait_for(lambda: "b.more and 1 more came too late for the IOC; records need a restart" in server.log)
    assert server.log.count("<level=") == 1


def test_a_name_that_is_too_long_or_taken_costs_only_its_record(ioc, has, ca):
    has(f"{TOO_LONG} output", f"{TOO_LONG}2 output", "x output", "x_RBV input", LEVEL)
    server = ioc(board())
    ca.wait_for_value("b:level_RBV", 1)
    assert server.log.count("It gets no record") == 2
    assert "b.x: it gets no record, as 'b:x_RBV' is also the name of the record of b.x_RBV" in server.log
    assert f"{ca.prefix}b:x\n" not in server.shell("dbl")


def test_globs_and_fields_reach_channels_that_the_load_did_not_know(hosted, has, ca):
    has(LEVEL, "other input")
    keys = 'include = [ "b.lev*", "short" ]; records = ({ match = "b.level"; fields = [ "MDEL=0.5" ]; });'
    server = hosted(board('channels = ({ name = "level"; alias = "short"; });'), adapter=keys)
    assert ca.get("short_RBV.MDEL") == 0.5
    assert "serving 2 records" in server.log
    assert "warning" not in server.log
    has(LEVEL, "unwanted input", "level2 input", seen_by=server)
    wait_for(lambda: "b.level2 came too late" in server.log)


def test_an_unknown_access_group_of_a_late_record_stops_the_start(tmp_path, has):
    has(LEVEL)
    (tmp_path / "site.acf").write_text("ASG(DEFAULT) { RULE(1, WRITE) }")
    keys = 'access_security = "site.acf"; records = ({ match = "b.level"; fields = [ "ASG=experts" ]; });'
    (tmp_path / "tree.cfg").write_text(config(adapters=f'driver = "epics"; {keys}'))
    result = hwtree("run", tmp_path / "tree.cfg")
    assert result.returncode == 1
    assert "it has no ASG(experts)" in result.stderr


def test_the_hosted_ioc_waits_for_a_slow_board(waiting, has, ca):
    has(LEVEL)
    ca.wait_for_value("b:level_RBV", 1)


def test_sigterm_ends_the_wait_and_no_ioc_starts(waiting):
    assert waiting.stop() == 0
    assert "serving" not in waiting.log


def test_the_hosted_wait_is_bounded(hosted, has, ca):
    server = hosted(board(), adapter="wait = 0.1;")
    assert "going on without a description: device 'b'" in server.log
    has(LEVEL)
    ca.wait_for_value("b:own", 1)
    wait_for(lambda: "b.level came too late" in server.log)


def test_the_embedded_wait_is_bounded(embed, tmp_path):
    (tmp_path / "tree.cfg").write_text(config())
    server = embed('hwtreeLoad("tree.cfg", "", 0, "soon")\nhwtreeLoad("tree.cfg", "", 0, 0.1)')
    assert "the wait must be 0 to 3600 seconds, not 'soon'" in server.log
    wait_for(lambda: "waiting up to 0.1 s" in server.log and "going on without a description" in server.log)


def test_a_cache_gives_records_while_the_board_is_away(ioc, has, ca, tmp_path):
    (tmp_path / "cache").write_text(LEVEL)
    server = ioc(board('cache = "cache";'), record("ai", "mine", "b.level", SCAN="I/O Intr"))
    assert (ca.alarm("b:level_RBV")[0], ca.alarm("mine")[0]) == ("INVALID", "INVALID")
    has(LEVEL)
    ca.wait_for_value("mine", 1)
    ca.wait_for_value("b:level", 1)
    assert "<level=" not in server.log


@pytest.mark.parametrize("command", [["check"], ["export", "db"], ["export", "bob"]])
def test_offline_commands_use_the_cache_or_say_that_there_is_none(command, tmp_path):
    (tmp_path / "tree.cfg").write_text(config('cache = "cache";', 'driver = "epics"; exclude = [ "b.x*", "c.*" ];'))
    without = hwtree(*command, tmp_path / "tree.cfg")
    assert without.returncode == 0
    assert "device 'b' describes itself and has no cache yet" in without.stderr
    assert "'c.*' fits no channel" in without.stderr
    assert "b.x*" not in without.stderr

    (tmp_path / "cache").write_text(f"{LEVEL}\n{TOO_LONG} output\ny output\ny_RBV input")
    result = hwtree(*command, tmp_path / "tree.cfg")
    assert result.returncode == 0
    assert "no cache" not in result.stderr
    assert result.stderr.count("gets no record") == 2
    if command == ["check"]:
        assert int(result.stdout.split()[-2]) == int(without.stdout.split()[-2]) + 4
    else:
        assert "b:level_RBV" in result.stdout
        assert "b:level" not in without.stdout
    if "db" in command:
        assert result.stdout.count('"b:y_RBV"') == 1


def test_listing_metrics_and_history_take_in_late_channels(running, has):
    server = running(rest='metrics = [ "b.lev*" ];')
    has(LEVEL, seen_by=server)
    server.wait_for_value("b.level", 1)
    listed = server.request("GET", "/api/v1/channels?role=driver")[1]["channels"]
    assert [channel["name"] for channel in listed] == ["b.own", "b.level"]
    assert b'hwtree_channel_value{channel="b.level",unit="V"} 1' in server.raw("GET", "/metrics")[2]
    assert "warning" not in server.log

    has(seen_by=server)
    assert b"hwtree_channel_value{" not in server.raw("GET", "/metrics")[2]
    assert server.try_put("b.level", 2)[0] >= 400
    wait_for(lambda: [sample["status"] for sample in history(server).get("samples", [])][-1:] == ["not_found"])


def test_late_histories_share_the_memory(running, has):
    server = running(LEVEL, rest='history = { match = [ "b.lev*" ]; memory = 240; };')
    wait_for(lambda: "samples" in history(server))
    for tenths in range(12):
        server.put("b.level", tenths / 10)
    wait_for(lambda: history(server)["samples"][-1]["value"] == 1.1)
    assert len(history(server)["samples"]) == 10
    has(LEVEL, "level2 input", seen_by=server)
    wait_for(lambda: history(server, "b.level2").get("capacity") == 5)
    assert [sample["value"] for sample in history(server)["samples"]] == [0.7, 0.8, 0.9, 1, 1.1]


@pytest.mark.parametrize("match", ["b.lev*", "b.level"])
@pytest.mark.parametrize("parameters", [{}, {"rate": 20}])
def test_an_open_stream_takes_in_late_channels(running, has, match, parameters):
    server = running()
    events = server.events("b.state", match, duration=PATIENCE, **parameters)
    assert next(events)["name"] == "b.state"
    has("other input", LEVEL, seen_by=server)
    assert next(event for event in events if event["severity"] == "ok")["name"] == "b.level"
    has(seen_by=server)
    assert next(event for event in events if event["severity"] == "invalid")["name"] == "b.level"
    events.close()


def test_a_stream_may_wait_only_for_what_can_come(running):
    server = running()
    assert server.raw("GET", "/api/v1/events?match=b.level&duration=0")[0] == 200
    assert server.raw("GET", "/api/v1/events?match=c.level&duration=0")[0] == 404


def test_a_token_has_its_rights_to_late_channels_and_no_more(running, has, tmp_path):
    (tmp_path / "tokens").write_text(f"admin {ADMIN} write:*\nnarrow {NARROW} write:b.lev*\n")
    (tmp_path / "tokens").chmod(0o600)
    server = running(rest='tokens = "tokens"; anonymous = [ "b.state", "b.level" ];')
    assert "no channel matches" not in server.log
    events = server.events("*", duration=PATIENCE)
    next(event for event in events if event["value"] == "on")
    has("secret output", LEVEL, seen_by=server, token=ADMIN)
    assert next(events)["name"] == "b.level"
    events.close()
    assert server.request("PUT", "/api/v1/channels/b.level", {"value": 2}, NARROW)[0] == 200
    assert server.request("PUT", "/api/v1/channels/b.secret", {"value": 2}, NARROW)[0] == 403


def test_watch_and_get_show_late_channels(running, has):
    server = running("in1 input")
    command = [HWTREE, "watch", "b.in*", "--json", "--count", "2", "--url", server.url]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as watcher:
        assert json.loads(watcher.stdout.readline())["name"] == "b.in1"
        has("in1 input", "in2 input", seen_by=server)
        assert json.loads(watcher.stdout.readline())["name"] == "b.in2"
    has("in2 input", seen_by=server)
    shown = server.client("get", "b.in*").stdout.splitlines()
    assert ["invalid" in line for line in shown] == [True, False]


def test_the_page_shows_what_comes_changes_and_goes(running, has, visit):
    server = running()
    page = visit(server, "device/b")
    expect(row(page, "b.own", ".number")).to_have_text("1")
    expect(page.get_by_role("link", name="Groups")).to_be_hidden()

    has(LEVEL, "mode choice labels=idle/ramp", "app follower", seen_by=server)
    type_value(page, "b.level", "2")
    expect(row(page, "b.level", ".number")).to_have_text("2")
    expect(page.get_by_role("link", name="Groups")).to_be_visible()

    has("mode choice labels=idle/ramp/hold", seen_by=server)
    expect(page.get_by_label("New value of b.mode")).to_contain_text("hold")
    expect(row(page, "b.level", ".reason")).to_have_text("the device does not have it now")
    expect(page.locator('[data-channel="b.level"].invalid')).to_be_visible()
