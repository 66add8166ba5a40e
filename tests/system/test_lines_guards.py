"""No way round an output's limits, and no cycle that nobody asked for. A code is a millivolt."""

import time

import pytest
from numpy.testing import assert_array_equal
from piped import MS, Piped

AO = "ao.ch0"
SYNTH = "synth.ch0"
AMPERES = f'init = ( {{ channel = "{AO}.conversion"; value = (0.0, 0.0, 100.0, 0.0, 0.0); }} );'


def with_value(serve, keys, others=""):
    return Piped(serve, f'channels = ( {{ name = "{AO}.value"; {keys} }} ); {others}')


@pytest.mark.parametrize(
    "keys, low, high",
    [("min = -1.0006; max = 2.0006;", -1.0006, 2.0006), ("scale = -10; min = -20.006; max = 10.006;", 10.006, -20.006)],
)
def test_rounding_to_a_code_never_passes_a_limit(serve, keys, low, high):
    piped = with_value(serve, keys)
    piped.put(f"{AO}.value", low)
    piped.put(f"{AO}.value", high)
    assert [call for call in piped.calls() if "write" in call] == ["write -1000", "write 2000"]
    piped.start(AO, buffer=[-1.00055, 2.00055, 1.0006])
    assert_array_equal(piped.pull(3), [-1000, 2000, 1001])


def test_limits_with_no_code_between_them_refuse_all(serve):
    assert "no level" in with_value(serve, "min = 0.0002; max = 0.0008;").refusal(f"{AO}.value", 0.0005)


def test_a_spline_of_huge_numbers_is_out_of_range(piped):
    assert "out of range" in piped.start_refusal(AO, signal_type="spline", spline=[0, 0, 1e200, -1e200, 0])


def test_an_output_that_the_config_makes_read_only_plays_nothing(serve):
    piped = with_value(serve, 'access = "r";')
    assert "read-only" in piped.start_refusal(AO, buffer=[1])
    assert piped.calls() == []


@pytest.mark.parametrize("keys", ["max = 50;", "safe = 0;", "restore = true;"])
def test_only_the_config_converts_a_value_that_it_guards(serve, keys):
    piped = with_value(serve, keys, AMPERES)
    for conversion in ([], [0, 0, 1, 0, 0]):
        assert "only its init" in piped.refusal(f"{AO}.conversion", conversion)
    piped.put(f"{AO}.value", 20)
    assert piped.calls()[-1] == "write 200"


def test_neither_a_reset_nor_the_end_of_emulation_turns_amperes_into_volts(serve):
    piped = Piped(serve, AMPERES)
    assert "has a conversion" in piped.refusal("emulation", False)
    for target in (AO, "ao"):
        piped.send(target, "RESET")
        piped.put(f"{AO}.value", 20)
        assert piped.calls()[-1] == "write 200"


@pytest.mark.parametrize("name, value", [("signal_offset", 3), ("conversion", [0, 0, 100, 0, 0])])
def test_a_generator_in_hardware_does_not_start_with_a_setting_that_it_would_ignore(piped, name, value):
    assert name in piped.start_refusal(SYNTH, signal_type="sine", signal_amplitude=2, **{name: value})


def test_a_start_that_may_have_worked_is_taken_back(piped):
    piped.set(SYNTH, signal_type="sine")
    piped.put("start_fails", True)
    assert piped.server.send(f"p.{SYNTH}", "START")[0] != 200
    assert (piped.get(f"{SYNTH}.state")["value"], piped.calls()[-2:]) == ("error", ["start 4", "stop 4"])


def test_a_signal_too_fast_for_a_clock_of_unknown_rate_is_not_aliased(piped):
    piped.start(SYNTH, signal_type="pulse", signal_amplitude=1, signal_frequency=999)
    assert (len(piped.pull(10)), piped.get(f"{SYNTH}.state")["value"]) == (0, "error")


def test_a_trigger_that_is_told_far_too_late_moves_nothing(piped):
    piped.start(AO, buffer=[1], trigger_channel="p.level rising")
    piped.pull(1500)
    piped.put("mark", 400 * MS)
    assert_array_equal(piped.pull(2), [0, 0])
    assert piped.get(f"{AO}.lost")["value"] == 1
    piped.put("mark", -401 * MS)
    piped.put("mark", 1400 * MS)
    assert_array_equal(piped.pull(2), [1000, 1000])


def test_a_time_that_was_missed_by_far_ends_the_run(piped):
    piped.set(AO, buffer=[1])
    piped.put(f"{AO}.trigger", piped.time_text(5 * MS))
    piped.put("pause", 2000)
    assert_array_equal(piped.pull(2, 2), [0, 0])
    assert (piped.get(f"{AO}.lost")["value"], piped.get(f"{AO}.state")["value"]) == (1, "on")


def test_an_edge_from_before_the_start_does_not_count_whatever_the_delay(piped):
    piped.put("epoch", str(time.time_ns() - 10 * 10**9))
    piped.start(AO, buffer=[1], trigger_channel="p.level rising", trigger_delay=1000)
    piped.put("mark", 1)
    piped.put("pause", 999_999)
    assert_array_equal(piped.pull(4), [0] * 4)


def test_a_source_that_comes_back_has_no_new_sample(piped):
    piped.start(AO, buffer=[1], trigger_channel="p.ai.ch0.value")
    piped.put("epoch", str(time.time_ns()))
    piped.send("ai.ch0", "OFF")
    piped.send("ai.ch0", "ON")
    piped.server.wait_for_severity("p.ai.ch0.value", "ok")
    assert not piped.pull(100_000).any()


def test_a_last_cycle_that_may_not_have_been_played_counts_as_lost(piped):
    piped.start(AO, buffer=[1, 2], trigger_repeat=1)
    piped.pull(2)
    piped.put("gap", 5)
    piped.pull(1)
    assert (piped.get(f"{AO}.lost")["value"], piped.get(f"{AO}.state")["value"]) == (1, "on")


def test_a_level_that_came_and_went_during_a_cycle_gives_no_other(piped):
    piped.start(AO, buffer=[1, 1, 1, 0], trigger_channel="p.level above")
    for moment in (1 * MS, -2 * MS):
        piped.put("mark", moment)
    assert_array_equal(piped.pull(6), [0, 1000, 1000, 1000, 0, 0])
    for moment in (3 * MS, -3 * MS - 1):
        piped.put("mark", moment)
    assert_array_equal(piped.pull(4), [0] * 4)
