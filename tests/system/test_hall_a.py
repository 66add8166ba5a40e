"""The Hall A tree in simulation, through both adapters."""

import pytest
from pytest import approx
from support import wait_for

INPUTS = [
    ("adc0", "ch3", -1.25),
    ("adc1", "ch63", 7.5),
    ("inputs0", "ch17", True),
    ("inputs1", "word3", 0xA5C3),
    ("dvm0", "voltage", 0.123456789),
    ("dvm1", "voltage", -999.5),
    ("dvm2", "voltage", 5.0),
    ("gauss0", "field", 1.2345),
    ("gauss1", "field", -0.0123),
    ("gauss2", "field", 0.002),
    ("gauss3", "field", 2.9),
    ("nmr", "field", 1.234567),
    ("danfysik", "current", 12.345),
    ("dynapower", "response", "OK 1"),
    ("lvdt0", "response", "+0.125"),
    ("lvdt1", "response", "-0.250"),
]

OUTPUTS = [
    ("relays", "ch5", True, False),
    ("relays", "ch40", True, False),
    ("relays", "word0", 0x80000001, 7),
    ("dac12", "ch31", 2.5, -5.0),
    ("dac16", "ch0", -1.25, 7.5),
    ("danfysik", "setpoint", 12.5, 80.0),
    ("danfysik", "power", False, True),
    ("dynapower", "command", "ON", "OFF"),
    ("lvdt1", "command", "READ", "ZERO"),
]


def expected(value):
    return approx(value, rel=1e-9) if isinstance(value, float) else value


def test_all_24_devices_come_on_and_no_output_is_written(hall_a):
    devices = hall_a.request("GET", "/api/v1/devices")[1]["devices"]
    assert [device["state"] for device in devices] == ["on"] * 24
    counters = hall_a.request("GET", "/api/v1/channels?match=*.sim.writes")[1]["channels"]
    assert [counter["value"] for counter in counters] == [0] * 15


def test_each_input_model_is_read_over_http_and_by_pyepics(hall_a, ca):
    for device, channel, value in INPUTS:
        hall_a.put(f"{device}.sim.{channel}", value)
    for device, channel, value in INPUTS:
        hall_a.wait_for_value(f"{device}.{channel}", expected(value))
        ca.wait_for_value(f"{device}:{channel}", expected(value))


def test_a_write_through_either_adapter_shows_on_the_model_and_in_the_other(hall_a, ca):
    for device, channel, first, second in OUTPUTS:
        assert hall_a.put(f"{device}.{channel}", first)["value"] == first
        assert hall_a.get(f"{device}.sim.{channel}")["value"] == first
        ca.wait_for_value(f"{device}:{channel}_RBV", first)
        ca.wait_for_value(f"{device}:{channel}", first)
        ca.put(f"{device}:{channel}", int(second) if isinstance(second, bool) else second)
        assert hall_a.get(f"{device}.sim.{channel}")["value"] == second
        assert hall_a.get(f"{device}.{channel}")["value"] == second
    assert hall_a.get("dac16.sim.writes")["value"] == 2
    assert hall_a.get("dynapower.sim.writes")["value"] == 2


def test_a_muted_voltmeter_is_invalid_while_its_neighbours_go_on(hall_a, ca):
    hall_a.put("dvm1.sim.fault", "mute")
    wait_for(lambda: hall_a.get("dvm1.state")["value"] == "error")
    for name in ("voltage", "range", "nplc"):
        assert hall_a.get(f"dvm1.{name}")["severity"] == "invalid"
    wait_for(lambda: ca.alarm("dvm1:voltage") == ("INVALID", "COMM"))
    for volts in (1.0, 2.0):
        hall_a.put("dvm0.sim.voltage", volts)
        hall_a.wait_for_value("dvm0.voltage", volts)
        assert hall_a.get("gauss0.field", fresh=True)["severity"] == "ok"
    hall_a.put("dvm1.sim.voltage", 3.0)
    hall_a.put("dvm1.sim.fault", "none")
    ca.wait_for_value("dvm1:voltage", 3.0)


@pytest.mark.parametrize(
    "bridge, below, beside",
    [
        ("gpib0", ["dvm0.voltage", "dvm2.nplc", "gauss3.field"], "nmr.field"),
        ("cpu_slots", ["dvm0.voltage", "nmr.field"], "adc0.ch0"),
        ("serial", ["danfysik.current", "danfysik.interlock.any"], "relays.ch0"),
        ("crate", ["adc0.ch0", "inputs1.ch9", "relays.ch0", "danfysik.current"], "dvm0.voltage"),
    ],
)
def test_a_muted_bridge_takes_all_below_it(hall_a, bridge, below, beside):
    hall_a.put(f"{bridge}.sim.fault", "mute")
    wait_for(lambda: hall_a.get(f"{bridge}.state")["value"] == "error")
    for name in below:
        wait_for(lambda name=name: f"bridge '{bridge}' is lost" in hall_a.get(name).get("reason", ""), name)
        assert hall_a.get(name)["severity"] == "invalid"
    assert hall_a.get(beside, fresh=True)["severity"] == "ok"
    hall_a.put(f"{bridge}.sim.fault", "none")
    hall_a.wait_until_on()
    assert [hall_a.get(name)["severity"] for name in below] == ["ok"] * len(below)


def test_an_adc_entry_garbled_between_two_good_id_checks_is_invalid(serve, tmp_path):
    text = """devices = ({ name = "crate"; driver = "vme-user"; devices = (
        { name = "adc"; driver = "hpe1313a"; poll = 0; banks = (
          { space = "A16"; base = 0xC000; size = 0x40; }, { space = "A24"; base = 0; size = 0x40000; }); }); });"""
    tape = tmp_path / "adc.rec"
    server = serve(text, "--simulate", "--record", tape)
    server.wait_until_on()
    server.put("adc.sim.ch0", 15)
    assert server.get("adc.ch0", fresh=True)["value"] == 15
    server.stop()
    tape.write_text(tape.read_text().replace("\tok\t4170", "\tok\t5A5A"))
    again = serve(text, "--replay", tape)
    again.wait_until_on()
    assert again.get("adc.ch0", fresh=True)["severity"] == "invalid"
    assert again.get("adc.ch1")["severity"] == "ok"
