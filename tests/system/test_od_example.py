"""The example board: the program with its input lines, and the model."""

import socket
import subprocess

import pytest
from od_support import ExampleBoard, tree
from support import BUILD, PATIENCE, wait_for

PROGRAM = BUILD / "bin" / "hwtree-od-board"


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["--firmware", "3"], 2, "--firmware is unknown, or lacks a right value"),
        (["--listen"], 2, "--listen is unknown, or lacks a right value"),
        (["--listen", "127.0.0.1"], 1, "expected HOST:PORT"),
        (["--listen", "127.0.0.1:65536"], 1, "expected HOST:PORT"),
    ],
)
def test_wrong_arguments_are_named(arguments, status, cause):
    result = subprocess.run([PROGRAM, *arguments], capture_output=True, text=True, timeout=PATIENCE)
    assert result.returncode == status
    assert cause in result.stderr


def test_a_port_in_use_is_named(keep):
    address = f"127.0.0.1:{keep(ExampleBoard()).port}"
    result = subprocess.run([PROGRAM, "--listen", address], capture_output=True, text=True, timeout=PATIENCE)
    assert result.returncode == 1
    assert f"{address}: Address already in use" in result.stderr


def test_wrong_lines_are_answered_with_their_cause(keep):
    board = keep(ExampleBoard())
    for line, cause in [
        ("help", "expected APPLICATION/OBJECT VALUE"),
        ("Vacuum/Nothing 1", "no such"),
        ("Vacuum 1", "no such"),
        ("Vacuum/Pressure -1", "not a whole number"),
        ("Vacuum/Volume DAC 256", "does not take"),
        ("Vacuum/Pumps 1,2,3,4,5", "too many"),
        ("raise Vacuum/Pressure 1", "not an error"),
        ("raise Vacuum/Gauge Error 256 at Pressure", "not a whole number"),
        ("fail Heater", "not active"),
        ("fail Heater soon", "the step must"),
        ("restart 3", "1 or 2"),
        ("x" * 600, "too long"),
    ]:
        board.process.stdin.write(line + "\n")
        answer = board.process.stdout.readline()
        assert answer.startswith("error: ") and cause in answer, line


def test_lines_play_the_physical_side(keep, serve):
    board = keep(ExampleBoard())
    server = serve(tree(board.port))
    server.wait_until_on()
    for line, channel, value in [
        ("Vacuum/Pressure 12345", "adc.pressure.raw", 12345),
        ("Vacuum/Pump State 0x10", "status.pump_state", 16),
        ("Vacuum/Leak Limit 2.5", "float.leak_limit", 2.5),
        ("Vacuum/Pumps 1,0x200", "id16.pumps", [1, 512]),
        ("raise Vacuum/Gauge Error 7", "error.gauge_error", 0x01000007),
        ("raise Vacuum/Gauge Error 7 at Pressure Fine", "error.gauge_error", 0x00200107),
        ("Vacuum/Gauge Error 0", "error.gauge_error", 0),
        ("fail Vacuum", "state", "error"),
        ("restart 2", "version.app_version", "1.1.0"),
    ]:
        board.tell(line)
        server.wait_for_value(f"b.vacuum.{channel}", value)


def test_it_serves_after_its_input_ends_and_after_hosts_have_left(keep, serve):
    board = keep(ExampleBoard())
    board.process.stdin.close()
    board.process.stdin = None
    for _ in range(20):
        with socket.create_connection(("127.0.0.1", board.port)) as host:
            host.sendall(b"OD\x01")
    server = serve(tree(board.port))
    server.wait_until_on()
    server.wait_for_value("b.vacuum.config.serial_number", 4711)


@pytest.fixture
def simulated(serve):
    server = serve(tree(9), "--simulate")
    server.wait_until_on()
    return server


def test_the_model_has_a_physical_side(simulated):
    for name, value in [
        ("adc.pressure", 12.5),
        ("adc.current", -1e-6),
        ("status.pump_state", 3),
        ("error.gauge_error", 0x01000009),
    ]:
        simulated.put(f"b.sim.vacuum.{name}", value)
        simulated.wait_for_value(f"b.vacuum.{name}", pytest.approx(value, rel=1e-9))
    for name, value in [("dac.volume_dac", 20), ("dac.slow_valve", 5), ("number_switch.pump_speed", 2)]:
        simulated.put(f"b.vacuum.{name}", value)
        assert simulated.get(f"b.sim.vacuum.{name}")["value"] == pytest.approx(value)
    assert simulated.get("b.sim.writes")["value"] == 3


def test_the_model_restarts_with_either_firmware(simulated):
    simulated.put("b.sim.vacuum.status.pump_state", 3)
    simulated.wait_for_value("b.vacuum.status.pump_state", 3)
    simulated.put("b.sim.fault", "power_cycle")
    simulated.wait_for_value("b.vacuum.status.pump_state", 1)
    simulated.put("b.sim.firmware", 2)
    simulated.wait_for_value("b.generic.version.firmware_version", "1.1.0")
    simulated.put("b.sim.vacuum.adc.foreline_pressure", 50)
    wait_for(lambda: simulated.request("GET", "/api/v1/channels/b.vacuum.adc.foreline_pressure")[0] == 200, "the ADC")
    simulated.wait_for_value("b.vacuum.adc.foreline_pressure", pytest.approx(50))


@pytest.mark.parametrize("device", ["b", "link"])
@pytest.mark.parametrize("fault", ["mute", "garble"])
def test_the_models_play_faults(simulated, device, fault):
    simulated.wait_for_value("b.vacuum.config.serial_number", 4711)
    simulated.put(f"{device}.sim.fault", fault)
    simulated.wait_for_severity("b.vacuum.config.serial_number", "invalid")
    simulated.put(f"{device}.sim.fault", "none")
    simulated.wait_for_value("b.vacuum.config.serial_number", 4711)
