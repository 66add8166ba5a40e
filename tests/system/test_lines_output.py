"""Outputs, against NumPy and SciPy. A code is a millivolt."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from piped import MS, Piped
from scipy import interpolate, signal

AO = "ao.ch0"
TIME = np.arange(2000) / 1000
LIMITED = f'channels = ( {{ name = "{AO}.value"; min = -1; max = 5; safe = 0; }} );'


def tuples(spline):
    return np.column_stack([spline.x[:-1], *spline.c[::-1]]).ravel()


@pytest.mark.parametrize("pieces", [[2000], [1, 0, 700, 13, 1286]], ids=["whole", "cut"])
@pytest.mark.parametrize(
    "shape, unit_wave",
    [
        ("sine", np.sin),
        ("pulse", lambda angle: signal.square(angle, 0.3)),
        ("sawtooth", lambda angle: signal.sawtooth(angle, 0.3)),
    ],
)
def test_periodic_signals(piped, pieces, shape, unit_wave):
    piped.set(AO, signal_amplitude=4, signal_offset=-1, signal_frequency=7, signal_phase=33.3, signal_duty_cycle=0.3)
    piped.start(AO, signal_type=shape)
    assert_allclose(
        piped.pull(*pieces), 1000 * (4 * unit_wave(2 * np.pi * 7 * TIME + np.radians(33.3)) - 1), atol=0.501
    )


def test_the_phase_is_that_since_1970_and_goes_on_through_a_new_frequency_and_a_stall(piped):
    piped.put("gap", 123)
    piped.start(AO, signal_type="sine", signal_amplitude=10, signal_frequency=7)
    before = piped.pull(100)
    piped.put(f"{AO}.signal_frequency", 31.25)
    after = piped.pull(100)
    piped.put("gap", 50)
    samples = np.concatenate([before, after, piped.pull(100)])
    cycles = np.concatenate([7 * (0.123 + TIME[:100]), 7 * 0.223 + 31.25 * np.concatenate([TIME[:100], TIME[150:250]])])
    assert_allclose(samples, 10000 * np.sin(2 * np.pi * cycles), atol=0.51)
    assert (piped.get(f"{AO}.lost")["value"], piped.alarm(f"{AO}.lost")) == (1, ("minor", "data_lost"))


def test_a_spline_is_one_cycle(piped):
    spline = interpolate.CubicSpline([0, 0.2, 0.7, 1], [0, 5, -3, 0], bc_type="periodic")
    piped.start(AO, signal_type="spline", spline=tuples(spline), signal_frequency=3)
    assert_allclose(piped.pull(777, 1223), 1000 * spline(3 * TIME), atol=0.501)


def test_a_waveform_is_decimated_and_loops(piped):
    piped.start(AO, buffer=np.arange(10), decimation_factor=3, decimation_offset=2)
    assert_array_equal(piped.pull(2, 5), [2000, 5000, 8000] * 2 + [2000])


def test_a_digital_pattern(piped):
    assert "reaches from 0 to 1" in piped.start_refusal("do.ch0", buffer=[1, 2])
    piped.start("do.ch0", buffer=[1, 1, 0])
    assert_array_equal(piped.pull(4, 3), [1, 1, 0, 1, 1, 0, 1])


def test_it_holds_its_level_until_the_trigger_and_after_the_last_cycle(piped):
    piped.put(f"{AO}.value", 0.25)
    piped.set(AO, signal_type="pulse", signal_amplitude=1, signal_frequency=100, trigger_repeat=2, trigger_delay=0.001)
    piped.put(f"{AO}.trigger", piped.time_text(3 * MS))
    assert_array_equal(piped.pull(9, 21), [250] * 4 + ([1000] * 5 + [-1000] * 5) * 2 + [-1000] * 6)
    assert (len(piped.pull(1)), piped.get(f"{AO}.state")["value"]) == (0, "on")


def test_each_edge_of_a_channel_gives_one_cycle(piped):
    piped.start(AO, buffer=[1, 2, 0], trigger_channel="p.level rising")
    for time in (2, -2, 3, -4, 7):
        piped.put("mark", time * MS)
    assert_array_equal(piped.pull(12), [0, 0, 1000, 2000, 0, 0, 0, 1000, 2000, 0, 0, 0])


def test_a_conversion_is_inverted(piped):
    volts_to_amperes = interpolate.PchipInterpolator([-30, 0, 10, 30], [500, 0, -40, -900])
    piped.put(f"{AO}.conversion", tuples(volts_to_amperes))
    assert piped.put(f"{AO}.value", -40)["value"] == pytest.approx(-40)
    assert piped.calls()[-1] == "write 10000"
    assert "reaches from -900 to 500" in piped.refusal(f"{AO}.value", 501)
    piped.start(AO, buffer=[123, -456])
    assert_allclose(volts_to_amperes(piped.pull(2) / 1000), [123, -456], atol=0.05)
    piped.send(AO, "STOP")
    for bad in ([0, 0, 0, 1, 0], [-30, -30, 1, 0, 0, 0, 1, 1, 0, 0], [0, 0, -1, 0, 1]):
        assert "only rise or only fall" in piped.refusal(f"{AO}.conversion", bad)


def test_the_limits_of_the_value_hold_for_every_signal(serve):
    piped = Piped(serve, LIMITED)
    assert "lower limit is -1" in piped.start_refusal(AO, signal_type="sine", signal_amplitude=2)
    assert "upper limit is 5" in piped.start_refusal(AO, signal_type="waveform", buffer=[0, 5.5])
    assert "6 is out of range" in piped.start_refusal(AO, signal_type="spline", spline=[0, 0, 24, -24, 0])
    assert not any(call.startswith("start") for call in piped.calls())
    piped.start(AO, signal_type="sine", signal_offset=2)
    assert "out of range" in piped.refusal(f"{AO}.signal_amplitude", 3.5)
    assert "out of range" in piped.refusal(f"{AO}.signal_type", "waveform")
    assert "half the clock" in piped.refusal(f"{AO}.signal_frequency", 501)
    assert "STOP first" in piped.refusal(f"{AO}.conversion", [0, 0, 0.1, 0, 0])
    assert_allclose(piped.pull(2000), 2000 + 2000 * np.sin(2 * np.pi * TIME), atol=0.501)


def test_a_value_or_a_safe_value_ends_the_signal(serve):
    piped = Piped(serve, LIMITED)
    piped.start(AO, buffer=[1, 2])
    piped.put(f"{AO}.value", 3)
    assert (piped.calls()[-2:], piped.get(f"{AO}.state")["value"]) == (["stop 2", "write 3000"], "on")
    piped.start(AO)
    piped.send("", "OFF")
    assert piped.calls()[-3:] == ["start 2", "stop 2", "write 0"]


def test_an_output_starts_only_when_asked_and_neither_off_nor_reset_ends_it(serve):
    piped = Piped(
        serve,
        f'groups = ( {{ name = "{AO}"; enabled = true; }} ); init = ( {{ channel = "{AO}.buffer"; value = (1.0); }} );',
    )
    assert (piped.get(f"{AO}.state")["value"], piped.calls()) == ("on", [])
    piped.send("ao", "START")
    for target in (AO, "ao"):
        for message in ("OFF", "RESET"):
            assert "send it STOP first" in piped.server.send(f"p.{target}", message)[1]["detail"]
    assert "send it STOP first" in piped.server.send("p", "RESET")[1]["detail"]
    before = piped.calls()
    piped.send("", "OFF")
    piped.send("", "ON")
    piped.server.wait_for_value(f"p.{AO}.state", "on")
    assert piped.calls() == before


def test_the_configs_init_may_start_an_output(serve):
    steps = f'{{ channel = "{AO}.buffer"; value = (1.0, 2.0); }}, {{ channel = "{AO}.trigger"; value = "now"; }}'
    piped = Piped(serve, f"init = ( {steps} );")
    piped.server.wait_for_value(f"p.{AO}.state", "processing")
    assert_array_equal(piped.pull(3), [1000, 2000, 1000])


def test_hardware_makes_the_signals_that_it_can_and_software_the_others(piped):
    synth = "synth.ch0"
    piped.set(synth, signal_type="sine", signal_amplitude=2)
    piped.put(f"{synth}.trigger", piped.time_text(5))
    assert piped.calls()[:2] == ["set 18 to 2", "set 19 to 2"]
    assert int(piped.get("started_at")["value"]) == piped.epoch + 5
    before = piped.calls()
    piped.send("", "RESET")
    piped.server.wait_for_value(f"p.{synth}.state", "processing")
    assert piped.calls() == before
    piped.send(synth, "STOP")
    piped.start(synth, signal_type="pulse", signal_frequency=250)
    assert "set 18 to 0" in piped.calls()
    assert_array_equal(piped.pull(4), [2000, 2000, -2000, -2000])


def test_an_output_with_only_single_values(piped):
    assert piped.alarm("slow.ch0.value") == ("invalid", "undefined")
    assert piped.alarm("slow.ch0.signal_type") == ("invalid", "unsupported")
    assert piped.put("slow.ch0.value", 1.2344)["value"] == pytest.approx(1.234)
    assert "only single values" in piped.start_refusal("slow.ch0")
    gain = piped.put("slow.ch0.gain", 3)
    assert (gain["value"], gain["severity"], gain["status"]) == (1, "minor", "adjusted")
