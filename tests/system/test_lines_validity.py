"""Nothing stale or mis-timed passes for good."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from piped import MS, Piped

AI = "ai.ch0"
CAMERA = "camera.ch0"
RAMP = np.arange(1000)


def severities(piped):
    return [piped.alarm(f"{AI}.{name}")[0] for name in ("buffer", "fft")]


def acquire(piped):
    piped.start(AI, buffer_size=8, fft_size=8)
    piped.feed(RAMP[:8])
    assert severities(piped) == ["ok", "ok"]


def millivolts(piped):
    return np.rint(np.array(piped.get(f"{AI}.buffer")["value"]) * 1000)


@pytest.mark.parametrize("target", [AI, "ai"])
@pytest.mark.parametrize("message, severity", [("STOP", "ok"), ("OFF", "invalid"), ("RESET", "invalid")])
def test_results_outlast_only_a_stop(piped, target, message, severity):
    acquire(piped)
    piped.send(target, message)
    assert severities(piped) == [severity] * 2


def test_an_error_takes_the_last_frame_with_it(piped):
    piped.start(CAMERA)
    piped.feed([1] * 72)
    assert piped.alarm(f"{CAMERA}.buffer")[0] == "ok"
    piped.feed([1] * 71)
    piped.server.wait_for_severity(f"p.{CAMERA}.buffer", "invalid")


@pytest.mark.parametrize(
    "name, value, expected",
    [
        ("decimation_factor", 10**9, ["invalid", "invalid"]),
        ("filter", [1, 1, 2, 1], ["invalid", "invalid"]),
        ("fft_window", "hann", ["ok", "invalid"]),
        ("buffer_size", 8, ["ok", "ok"]),
    ],
)
def test_a_running_line_shows_nothing_from_before_a_change(piped, name, value, expected):
    acquire(piped)
    piped.put(f"{AI}.{name}", value)
    assert severities(piped) == expected


def test_a_stopped_line_keeps_its_results_until_their_unit_changes(piped):
    acquire(piped)
    piped.send(AI, "STOP")
    piped.put(f"{AI}.buffer_size", 5)
    assert severities(piped) == ["ok", "ok"]
    piped.put(f"{AI}.conversion", [0, 0, 100, 0, 0])
    assert severities(piped) == ["invalid", "invalid"]


def test_a_gap_voids_the_spectrum_too(piped):
    acquire(piped)
    piped.put("gap", 3)
    piped.feed([0])
    assert piped.alarm(f"{AI}.fft") == ("invalid", "data_lost")


def test_a_triggered_buffer_too_short_for_a_spectrum_leaves_no_old_one(piped):
    acquire(piped)
    piped.send(AI, "STOP")
    piped.start(AI, buffer_size=4, trigger_channel="p.level rising")
    piped.put("mark", 9 * MS)
    piped.feed(RAMP[:8])
    assert severities(piped) == ["ok", "invalid"]


def test_smoothing_carries_no_clipped_frame_into_a_good_spectrum(piped):
    piped.start(AI, buffer_size=8, fft_size=8, fft_smoothing=0.9)
    piped.feed([30000] * 8 + [1000] * 8)
    assert piped.alarm(f"{AI}.fft")[0] == "ok"
    assert_allclose(piped.get(f"{AI}.fft")["value"], [1, 0, 0, 0, 0], atol=1e-6)


def test_a_line_that_waits_for_its_trigger_shows_the_present_value(piped):
    piped.start(AI, buffer_size=4, filter=[1, 1, 1, 1], trigger_channel="p.level rising")
    piped.put("mark", 1)
    piped.feed([5000] * 5 + [0] * 100)
    assert piped.server.get(f"p.{AI}.value", fresh=True)["value"] == pytest.approx(0)


def test_a_stalled_stream_turns_invalid_and_no_buffer_spans_the_pause(serve):
    piped = Piped(serve, timeout=0.1)
    piped.start(CAMERA)
    piped.start(AI, buffer_size=50, trigger_repeat=3)
    piped.feed(RAMP[:72])
    for line in (AI, CAMERA):
        piped.server.wait_for_severity(f"p.{line}.buffer", "invalid")
        assert piped.alarm(f"{line}.buffer") == ("invalid", "timeout")
    piped.put("pause", 28)
    piped.feed(RAMP[100:150])
    assert_array_equal(millivolts(piped), RAMP[100:150])
    assert (piped.stamp(f"{AI}.buffer"), piped.alarm(f"{AI}.buffer")) == (100 * MS, ("minor", "data_lost"))


def test_samples_that_were_only_late_are_no_loss(serve):
    piped = Piped(serve, timeout=0.1)
    piped.start(AI, buffer_size=50, trigger_repeat=2)
    piped.feed(RAMP[:72])
    piped.server.wait_for_severity(f"p.{AI}.buffer", "invalid")
    piped.feed(RAMP[72:100])
    assert_array_equal(millivolts(piped), RAMP[50:100])
    assert piped.alarm(f"{AI}.buffer") == ("ok", "ok")


def test_an_edge_in_a_triggered_buffer_has_the_time_of_its_sample(piped):
    piped.start("ai.ch1", buffer_size=50, decimation_offset=20, trigger_channel="p.level rising")
    piped.start(AI, buffer_size=1, trigger_channel="p.ai.ch1.buffer rising 0.1305")
    piped.put("mark", 100 * MS)
    piped.feed(RAMP, [500])
    assert (millivolts(piped), piped.stamp(f"{AI}.buffer")) == ([131], 131 * MS)


def test_no_edge_is_made_up_between_two_triggered_buffers(piped):
    piped.start("ai.ch1", buffer_size=50, trigger_channel="p.level rising")
    piped.start(AI, buffer_size=1, trigger_channel="p.ai.ch1.buffer rising 0.2")
    for time in (100, -101, 300):
        piped.put("mark", time * MS)
    piped.feed(RAMP, [500])
    assert piped.alarm(f"{AI}.buffer") == ("invalid", "undefined")


def test_a_run_of_losses_is_logged_once(piped):
    piped.start(AI, buffer_size=10)
    piped.feed([0])
    for _ in range(3):
        piped.put("gap", 1)
        piped.feed([0])
    assert (piped.get(f"{AI}.lost")["value"], piped.server.log.count("has lost samples")) == (3, 1)
