"""The driver against the example board, in a process of its own."""

import itertools
from fractions import Fraction

import pytest
from browser import row, type_value
from epics_support import TEST_PLUGINS
from od_support import ExampleBoard, tree
from playwright.sync_api import expect
from support import ROOT, free_port, hwtree, wait_for

V = "b.vacuum."


@pytest.fixture
def board(keep):
    return keep(ExampleBoard())


@pytest.fixture
def start(serve):
    def started(board, keys="poll = 0.05;"):
        server = serve(tree(board.port, keys))
        server.wait_until_on()
        return server

    return started


@pytest.fixture
def server(start, board):
    return start(board)


def refusal(server, name, value):
    status, problem = server.try_put(name, value)
    assert 400 <= status < 500, problem
    return problem["detail"]


def values(events, count):
    return [sample["value"] for sample in itertools.islice(events, count)]


def test_three_lines_give_the_page_and_pvs(serve, board, visit, ca):
    config = ROOT / "conf" / "od-board.cfg"
    assert len(config.read_text().splitlines()) == 3
    assert config.read_text() in (ROOT / "docs" / "od.md").read_text()
    server = serve(config, "--macro", f"BOARD=127.0.0.1:{board.port}", "--macro", f"PREFIX={ca.prefix}")
    page = visit(server, "device/board")
    board.tell("Vacuum/Pressure 12345")
    expect(row(page, "board.vacuum.adc.pressure")).to_contain_text("1.2345")
    expect(row(page, "board.vacuum.adc.pressure")).to_contain_text("Pa")
    ca.wait_for_value("board:vacuum:adc:pressure", pytest.approx(1.2345))
    expect(row(page, "board.vacuum.adc.current", ".number")).to_have_text("1.000000000e-6")
    expect(row(page, "board.vacuum.dac.volume_dac.up", "input")).to_have_attribute("placeholder", "0 to 4294967295")
    type_value(page, "board.vacuum.dac.volume_dac", "40")
    ca.wait_for_value("board:vacuum:dac:volume_dac:raw", 102)
    ca.put("board:vacuum:dac:volume_stepper", 12.5)
    expect(row(page, "board.vacuum.dac.volume_stepper.raw")).to_contain_text("5000")
    assert "restart" not in server.log and "too long" not in server.log


GAUGES = [
    ("Pressure", "pressure", "Pa", Fraction(1, 10**4), 0, [1, 2, 12345, 10**9 - 1, 10**9]),
    ("Pressure Fine", "pressure_fine", "Pa", Fraction(1, 10**7), 0, [5, 6, 2**32 + 1, 10**12 - 1, 10**12]),
    ("Current", "current", "A", Fraction(1, 10**15), 5 * 10**9, [0, 5 * 10**9 - 1, 5 * 10**9, 5 * 10**9 + 1, 10**10]),
]


@pytest.mark.parametrize(("name", "channel", "unit", "step", "zero", "raws"), GAUGES, ids=[g[1] for g in GAUGES])
def test_the_worked_examples_of_adcs(board, server, name, channel, unit, step, zero, raws):
    """The tables make each raw step a power of ten. Their ends are decimals, which a double holds to its last bit."""
    for raw in raws:
        board.tell(f"Vacuum/{name} {raw}")
        sample = server.get(f"{V}adc.{channel}", fresh=True)
        assert (sample["unit"], sample["severity"]) == (unit, "ok")
        assert sample["value"] == pytest.approx(float((raw - zero) * step), rel=2.3e-16, abs=0)
    assert (sample["min"], sample["max"]) == (float((raws[0] - zero) * step), sample["value"])
    assert 10 ** sample["precision"] == step.denominator
    assert server.get(f"{V}adc.{channel}.step")["value"] == pytest.approx(float(step), rel=2.3e-16, abs=0)


@pytest.mark.parametrize(("name", "steps"), [("volume_stepper", 40000), ("volume_dac", 255)])
def test_the_worked_examples_of_dacs_round_to_the_nearest_step(server, name, steps):
    for asked in ["0", "0.001", "0.0013", "0.19", "0.2", "33.3333", "50.1", "99.9", "100"]:
        raw = round(Fraction(asked) * steps / 100)
        assert server.put(f"{V}dac.{name}", float(asked))["value"] == float(Fraction(raw * 100, steps))
        assert server.get(f"{V}dac.{name}.raw")["value"] == raw
    assert "100" in refusal(server, f"{V}dac.{name}", 100.001)


def test_steps_obey_the_range_and_the_configs_limits(start, board):
    server = start(board, 'channels = ({ name = "vacuum.dac.volume_dac"; max = 2; });')
    dac = V + "dac.volume_dac"
    assert "leave the range" in refusal(server, dac + ".down", 1)
    server.put(dac + ".up", 5)
    assert "volume_dac" in refusal(server, dac + ".up", 1)
    server.put(dac + ".down", 2)
    assert (server.get(dac)["value"], server.get(dac + ".raw")["value"]) == (300 / 255, 3)


def test_a_write_ends_with_what_the_board_confirms(server):
    assert server.put(V + "dac.coarse_valve", 12.7)["value"] == 12
    assert server.put(V + "dac.high_voltage", 1000)["value"] == 1000
    assert "declined" in refusal(server, V + "dac.high_voltage", 4000)
    assert (server.get(V + "dac.high_voltage")["value"], server.get(V + "dac.high_voltage")["severity"]) == (1000, "ok")


def test_a_late_confirmation_is_an_unknown_outcome_and_then_shown(start, board):
    server = start(board, "confirm_timeout = 0.1;")
    board.tell("hold")
    assert "unknown" in server.try_put(V + "dac.slow_valve", 40)[1]["detail"]
    assert "busy" in refusal(server, V + "dac.slow_valve", 50)
    board.tell("release")
    server.wait_for_value(V + "dac.slow_valve", 40)


def test_plain_types(board, server):
    shown = {
        "version.gauge_version": "3.1.4",
        "string.gauge_model": "Example gauge",
        "status.pump_state": 1,
        "config.serial_number": 4711,
        "float.chamber_volume": 0.25,
        "data.calibration": [1, 2, 3, 4],
        "id8.gauges": [3, 7],
        "id16.pumps": [0x0102, 0xA0B0, 7],
    }
    assert {name: server.get(V + name)["value"] for name in shown} == shown
    for name, value in [("config.filter_length", 64), ("float.leak_limit", -1e-300), ("data.calibration", [255] * 64)]:
        assert server.put(V + name, value)["value"] == server.get(V + name, fresh=True)["value"] == value
    assert server.put(V + "data.calibration", [])["value"] == []
    for name, value in [("config.serial_number", 1), ("float.chamber_volume", 1), ("data.factory_data", [9])]:
        assert "read-only" in refusal(server, V + name, value)
        assert server.get(V + name)["severity"] == "ok"
    for line, name, value in [
        ("Pump State 4294967295", "status.pump_state", 2**32 - 1),
        ("Chamber Volume 7.5", "float.chamber_volume", 7.5),
        ("Calibration 9,8", "data.calibration", [9, 8]),
        ("Pumps 65535", "id16.pumps", [65535]),
    ]:
        board.tell("Vacuum/" + line)
        server.wait_for_value(V + name, value)


def test_identity(server):
    names = ["model", "serial", "firmware_version", "hardware_revision"]
    assert [server.get(f"b.sys.{name}")["value"] for name in names] == ["Example Board", "7", "1.0.0 build 100", "2"]
    assert server.get("b.generic.data.hwids.text")["value"] == (
        "bus 0 address 1: board 0x0101, hardware 2, firmware 1; "
        "bus 1 address 9: board 0x0234, hardware 3, firmware 5, equipment 0x0011 0x1022"
    )


def test_another_instance_is_refused_before_any_write(serve, start, board):
    wrong = serve(tree(board.port, 'instance_id = 8; init = ({ channel = "vacuum.dac.volume_dac"; value = 20; });'))
    wait_for(lambda: "InstanceID is 7, not 8" in wrong.get("b.sys.reason")["value"])
    assert start(board, "instance_id = 7;").get(V + "dac.volume_dac")["value"] == 0


def test_switches(server):
    valves = V + "group_switch.valves"
    server.put(valves + ".bit3", True)
    server.put(valves + ".bit0", True)
    assert (server.get(valves)["value"], server.get(valves + ".mask")["value"]) == (9, 11)
    assert "0xB" in refusal(server, valves, 4)
    assert server.request("GET", f"/api/v1/channels/{valves}.bit2")[0] == 404
    assert server.put(V + "number_switch.pump_speed", 3)["value"] == 3
    refusal(server, V + "number_switch.pump_speed", 4)


def test_errors_in_both_forms_with_a_history_that_wraps(board, server):
    error = V + "error.gauge_error"
    events = server.events(error)
    assert values(events, 1) == [0]
    for line in ["1", "2", "70000", "70000", "9 at Pressure Fine"]:
        board.tell(f"raise Vacuum/Gauge Error {line}")
        last = next(events)
    assert (last["value"], last["severity"]) == (0x00200109, "major")
    server.wait_for_value(error + ".history", [0x01000002, 0x01011170, 0x01011170, 0x00200109])
    assert server.get(error + ".text")["value"] == "Pressure Fine: error 9"
    assert server.get(error + ".log")["value"] == "error 2; error 70000; error 70000; Pressure Fine: error 9"
    board.tell("Vacuum/Gauge Error 0")
    assert [(s["value"], s["severity"]) for s in itertools.islice(events, 1)] == [(0, "ok")]


def test_a_command_completes_is_refused_while_busy_and_can_be_cancelled(board, server):
    command = V + "command.pump_down"
    ends = server.events(command + ".previous")
    first = next(ends)
    assert (first["severity"], first["value"]) == ("invalid", 0)
    for _ in range(2):
        board.tell("hold")
        assert server.put(command, 1)["value"] == 1 and server.get(command + ".busy")["value"]
        assert "busy" in refusal(server, command, 2)
        board.tell("release")
        assert values(ends, 1) == [1]
        server.wait_for_value(command + ".busy", False)
    server.put(command, 100000)
    server.put(command + ".cancel", True)
    assert values(ends, 1) == [0]


def test_a_trip_monitor_has_hysteresis_and_needs_no_polling(start, board):
    server = start(board, "poll = 0;")
    trip = V + "trip.pressure_trip"
    assert server.get(trip)["severity"] == "invalid"
    server.put(trip + ".enabled", True)
    events = server.events(trip)
    assert values(events, 1) == [False]
    for raw in [200000, 200001, 100000, 300000, 99999, 200001]:
        board.tell(f"Vacuum/Pressure {raw}")
    assert values(events, 3) == [True, False, True]
    assert server.put(trip + ".upper", 50.00004)["value"] == pytest.approx(50, abs=1e-12)
    assert server.get(trip)["severity"] == "invalid"
    assert "set the other one first" in refusal(server, trip + ".lower", 60)
    server.put(trip + ".lower", 40)
    assert (server.get(trip)["value"], server.get(trip)["severity"]) == (False, "ok")


def test_a_trip_from_before_the_connection_is_never_shown_as_the_other_side(start, board):
    first = start(board)
    first.put(V + "trip.pressure_trip.enabled", True)
    for raw in [300000, 150000]:
        board.tell(f"Vacuum/Pressure {raw}")
    second = start(board)
    assert second.get(V + "trip.pressure_trip")["severity"] == "invalid"
    board.tell("Vacuum/Pressure 300000")
    second.wait_for_value(V + "trip.pressure_trip", True)


@pytest.mark.parametrize(
    ("name", "setting", "delta", "adc", "quiet", "loud", "shown"),
    [
        ("current_delta", "by", 2e-12, "Current", 6000002000, 6000002001, 1.000002001e-6),
        ("pressure_delta", "percent", 50, "Pressure", 14999, 15001, 1.5001),
    ],
)
def test_delta_monitors_report_without_polling(start, board, name, setting, delta, adc, quiet, loud, shown):
    server = start(board, "poll = 0;")
    monitor = f"{V}delta.{name}"
    assert server.put(f"{monitor}.{setting}", delta)["value"] == pytest.approx(delta, rel=1e-15, abs=0)
    server.put(monitor + ".enabled", True)
    events = server.events(monitor)
    assert next(events)["severity"] == "ok"
    board.tell(f"Vacuum/{adc} {quiet}")
    board.tell(f"Vacuum/{adc} {loud}")
    assert values(events, 1) == [pytest.approx(shown, rel=1e-15, abs=0)]


def test_the_lifecycle_is_the_groups_state(board, server):
    states = server.events("b.heater.state")
    assert values(states, 1) == ["off"]
    assert "not active" in server.get("b.heater.adc.temperature")["reason"]
    assert "declines" in refusal(server, "b.heater.dac.power", 5)
    assert "not allowed" in refusal(server, "b.heater.lifecycle.command", "start")
    server.put("b.heater.state", "processing")
    assert values(states, 3) == ["on", "init", "processing"]
    assert server.get("b.heater.adc.temperature")["value"] == 293
    assert server.put("b.heater.running", True)["value"]
    board.tell("fail Heater")
    assert values(states, 1) == ["error"]
    server.wait_for_severity("b.heater.adc.temperature", "invalid")
    assert "only be shut down" in refusal(server, "b.heater.running", True)
    server.put("b.heater.state", "off")
    assert values(states, 2) == ["resetting", "off"]
    server.put("b.heater.lifecycle.command", "create")
    assert values(states, 1) == ["on"]


@pytest.mark.parametrize(("step", "error"), [("create", "create_failed"), ("start", "activation_failed")])
def test_a_failed_step_is_an_error_state(board, server, step, error):
    board.tell(f"fail Heater {step}")
    status, problem = server.try_put("b.heater.running", True)
    assert status >= 500 and error in problem["detail"], "the step has run, so this is no refusal"
    assert server.get("b.heater.state")["value"] == "error" and error in server.get("b.heater.sys.reason")["value"]


def test_switching_the_device_leaves_applications_and_outputs_alone(server):
    server.put(V + "dac.volume_dac", 20)
    for message in ["OFF", "ON", "RESET", "STOP", "START"]:
        server.send("b", message)
        server.wait_for_value("b.state", "off" if message == "OFF" else "on")
    assert [server.get(name)["value"] for name in [V + "state", "b.heater.state"]] == ["processing", "off"]
    assert server.get(V + "dac.volume_dac", fresh=True)["value"] == 20


def test_a_hidden_application_brings_its_channels_and_takes_them_back(keep, start):
    steps = '{ channel = "heater.running"; value = true; }, { channel = "heater.dac.power"; value = 7; }'
    server = start(keep(ExampleBoard("--hide")), f"init = ({steps});")
    assert server.get("b.heater.dac.power")["value"] == 7
    server.put("b.heater.running", False)
    assert server.get("b.heater.dac.power")["severity"] == "invalid"
    refusal(server, "b.heater.dac.power", 1)
    server.put("b.heater.running", True)
    for name in ["dac.power", "dac.power.up", "error.app_error", "adc.temperature"]:
        assert server.get(f"b.heater.{name}")["severity"] == "ok", name


def test_new_firmware_with_moved_indices_keeps_the_names(start, board):
    server = start(board, 'poll = 0.05; channels = ({ name = "vacuum.dac.volume_dac"; restore = true; });')
    names = {channel["name"] for channel in server.request("GET", "/api/v1/channels?match=b.*")[1]["channels"]}
    server.put(V + "dac.volume_dac", 40)
    server.put(V + "dac.volume_stepper", 10)
    board.tell("restart 2")
    server.wait_for_value("b.sys.firmware_version", "1.1.0 build 200")
    server.wait_until_on()
    assert [server.get(f"{V}dac.{name}")["value"] for name in ["volume_dac", "volume_stepper", "slow_valve"]] == [
        40,
        0,
        0,
    ]
    board.tell("Vacuum/Current 5000000000")
    server.wait_for_value(V + "adc.current", 0)
    assert server.get(V + "adc.foreline_pressure")["value"] == 10
    assert [name for name in names if server.get(name)["status"] == "not_found"] == [V + "config.legacy_mode"]
    refusal(server, V + "config.legacy_mode", 1)


def test_a_lost_event_is_noticed_and_nothing_is_rewritten(start, board):
    server = start(board, "poll = 0; heartbeat = 0.05; restore = true;")
    server.put(V + "config.filter_length", 5)
    board.tell("drop 1")
    board.tell("Vacuum/Filter Length 6")
    server.wait_for_value(V + "config.filter_length", 6)
    assert "an event was lost" in server.log


def test_the_cache_gives_the_channels_while_the_board_is_off(serve, start, tmp_path, ca):
    keys = 'cache = "b.cache"; channels = ({ name = "heater.dac.power"; max = 50; });'
    for arguments in [(), ("--hide",)]:
        with ExampleBoard(*arguments) as board:
            assert start(board, keys).stop() == 0
    config = tmp_path / "off.cfg"
    port = free_port()
    config.write_text(tree(port, keys) + f'adapters = ({{ driver = "epics"; prefix = "{ca.prefix}"; }});')
    result = hwtree("check", config)
    assert result.returncode == 0 and "no effect" not in result.stderr
    assert f'"{ca.prefix}b:heater:dac:power_RBV"' in hwtree("export", "db", config).stdout
    server = serve(config)
    sample = server.get("b.heater.dac.power")
    assert (sample["severity"], sample["unit"], sample["max"]) == ("invalid", "W", 50)
    with ExampleBoard(port=port):
        ca.wait_for_value("b:vacuum:adc:supply_voltage", 24)
    config.write_text(tree(port, keys.replace("power", "powr")))
    assert "did you mean 'heater.dac.power'" in hwtree("check", config).stderr


def test_a_simulation_runs_the_same_chain_and_writes_no_cache(serve, tmp_path):
    server = serve(tree(9, 'poll = 0.05; cache = "b.cache";'), "--simulate")
    server.wait_until_on()
    server.put("b.sim.vacuum.adc.pressure", 250)
    server.wait_for_value(V + "adc.pressure", pytest.approx(250))
    server.put(V + "dac.slow_valve", 30)
    server.wait_for_value("b.sim.vacuum.dac.slow_valve", 30)
    for fault in ["mute", "garble"]:
        server.put("b.sim.fault", fault)
        server.wait_for_severity(V + "dac.slow_valve", "invalid")
        server.put("b.sim.fault", "none")
        server.wait_for_value(V + "dac.slow_valve", 30)
    assert server.get("b.sim.writes")["value"] == 1 and not (tmp_path / "b.cache").exists()


def test_a_recording_of_requests_replays_without_the_board(serve, tmp_path):
    def script(server):
        server.wait_until_on()
        seen = server.get(V + "adc.pressure", fresh=True)["value"], server.put(V + "dac.coarse_valve", 12.7)["value"]
        return *seen, server.stop()

    with ExampleBoard() as board:
        config = tree(board.port, "poll = 0; heartbeat = 3600;")
        assert script(serve(config, "--record", tmp_path / "tape")) == (1, 12, 0)
    assert script(serve(config, "--replay", tmp_path / "tape")) == (1, 12, 0)


def test_typed_access_and_transactions_of_the_bus(serve, board):
    config = tree(board.port, top=TEST_PLUGINS).replace("od-board", "od_probe")
    server = serve(config)
    server.wait_until_on()
    for operation, outcome in [
        ("text 1 2000 1", "Pressure"),
        ("text 1 2000 2", "bad_reply"),
        ("get 1 2001 8 8", f"{10**12:x}"),
        ("get 1 2001 8 4", "bad_reply"),
        ("get 1 2fff 0 1", "refused: the board refused to get application 1, index 0x2FFF, sub-index 0"),
        ("get_float 1 2002 5", "-5e-06"),
        ("set_float 1 2017 2 5", "1.25"),
        ("set 1 2006 2 4 7f", "78"),
        ("set 1 2006 2 1 100", "out_of_range: the value does not fit"),
        ("set 1 2007 2 4 1000", "refused: the board accepted the value, but then declined it"),
        ("pair 1 2008 2 500000 600000", f"was {100000:x}"),
        ("pair 1 2008 2 2 1", "out_of_range"),
        ("get 1 2008 2 8", "500000"),
    ]:
        assert server.put("b.do", operation)["value"].startswith(outcome), operation
