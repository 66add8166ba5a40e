"""Inputs, against NumPy and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from piped import MS, Piped
from scipy import interpolate, signal

AI = "ai.ch0"
NOISE = np.random.default_rng(1).integers(-20000, 20000, 6000)
VOLTS = NOISE / 1000
CUTS = pytest.mark.parametrize("cuts", [[], [1, 2, 513, 700, 700, 701, 1999]], ids=["whole", "cut"])
RAMP = np.arange(3000)


def sections(*pairs):
    return [number for b, a in pairs for number in (len(b), len(a), *b, *a)]


def buffer(piped, line=AI):
    return np.array(piped.get(f"{line}.buffer")["value"])


def millivolts(piped, line=AI):
    return np.rint(buffer(piped, line) * 1000)


@CUTS
def test_buffers_follow_without_a_gap_and_are_stamped_with_their_first_sample(piped, cuts):
    piped.start(AI, buffer_size=900)
    piped.feed(NOISE[:2000], cuts)
    assert_allclose(buffer(piped), VOLTS[900:1800], rtol=3e-7)
    assert (piped.stamp(f"{AI}.buffer"), piped.alarm(f"{AI}.buffer")) == (900 * MS, ("ok", "ok"))


@CUTS
@pytest.mark.parametrize("factor, offset", [(3, 0), (7, 5), (1, 600), (2, 9)])
def test_decimation(piped, cuts, factor, offset):
    piped.start(AI, buffer_size=100, decimation_factor=factor, decimation_offset=offset)
    piped.feed(NOISE[:2000], cuts)
    kept = np.arange(offset, 2000, factor)
    last = kept[: len(kept) // 100 * 100][-100:]
    assert_allclose(buffer(piped), VOLTS[last], rtol=3e-7)
    assert piped.stamp(f"{AI}.buffer") == last[0] * MS
    assert piped.get(f"{AI}.buffer_rate")["value"] == 1000 / factor


@CUTS
@pytest.mark.parametrize(
    "pairs",
    [
        [(signal.firwin(101, 0.1), [1])],
        [signal.butter(4, 0.2)],
        [([2], [4, -2])],
        [(row[:3], row[3:]) for row in signal.ellip(10, 1, 80, 0.05, output="sos")],
    ],
    ids=["fir", "iir", "a0", "sos"],
)
def test_filters_come_before_the_decimation(piped, cuts, pairs):
    piped.start(AI, buffer_size=500, decimation_factor=2, filter=sections(*pairs))
    piped.feed(NOISE[:2000], cuts)
    expected = VOLTS[:2000]
    for b, a in pairs:
        expected = signal.lfilter(b, a, expected)
    assert_allclose(buffer(piped), expected[1000::2], rtol=1e-6, atol=1e-9)
    assert piped.server.get(f"p.{AI}.value", fresh=True)["value"] == pytest.approx(expected[-1])


def test_a_spline_converts_buffer_and_value_until_it_is_emptied(piped):
    spline = interpolate.CubicSpline([-15, -4, 0.5, 7, 15], [3, -8, 1, 40, 41])
    piped.start(AI, conversion=np.column_stack([spline.x[:-1], *spline.c[::-1]]).ravel())
    piped.feed(NOISE[:1000])
    assert_allclose(buffer(piped), spline(VOLTS[:1000]), rtol=1e-6)
    assert piped.get(f"{AI}.value")["value"] == pytest.approx(spline(0))
    piped.put(f"{AI}.conversion", [])
    piped.feed(NOISE[:1000])
    assert_allclose(buffer(piped), VOLTS[:1000], rtol=3e-7)


@pytest.mark.parametrize(
    "name, value, complaint",
    [
        ("filter", [0.5, 0.5], "count of b"),
        ("filter", [2, 1, 0.5, 0.5], "count of b"),
        ("filter", [1e300, 1, 1, 1], "count of b"),
        ("filter", [1, 2, 1, 0, 1], "must not be 0"),
        ("filter", [1, 2, 1, 1, -1], "unstable"),
        ("filter", [1, 4, 1, 1, -0.2, 0.9, 0.5], "unstable"),
        ("filter", [1, 1, "NaN", 1], "NaN|not finite"),
        ("conversion", [0, 1, 2], "five numbers"),
        ("conversion", [1, 0, 1, 0, 0, 1, 0, 1, 0, 0], "start above"),
        ("fft_size", 1, "at least 2"),
        ("fft_size", 4097, "upper limit is 4096"),
        ("trigger", "soon", "a trigger is now"),
        ("trigger", "2.5", "has passed"),
        ("trigger", "2099-02-30T00:00:00Z", "a trigger is now"),
        ("trigger", "2099-01-01T00:00:00", "a trigger is now"),
        ("trigger_channel", "p.levle rising", "did you mean 'p.level'"),
        ("trigger_channel", "p.level up", "rising, falling"),
        ("trigger_channel", "p.epoch rising", "needs a level"),
        ("trigger_channel", "p.feed rising 1", "has no level"),
        ("trigger_channel", "p.ai.ch0.buffer rising 1", "its own buffer"),
        ("gain", 0.5, "nor anything smaller"),
        ("coupling", "ac", "does not have it"),
    ],
)
def test_a_bad_setting_is_refused_and_changes_nothing(piped, name, value, complaint):
    before = piped.get(f"{AI}.{name}")
    assert any(part in piped.refusal(f"{AI}.{name}", value) for part in complaint.split("|"))
    assert (piped.get(f"{AI}.{name}"), piped.get(f"{AI}.state")["value"]) == (before, "on")


def amplitudes(frame, window):
    weights = 1 - np.linspace(-1, 1, len(frame), endpoint=False) ** 2
    if window != "welch":
        weights = signal.get_window("boxcar" if window == "none" else window, len(frame))
    power = signal.periodogram(frame, window=weights, detrend=False, scaling="spectrum")[1]
    return np.sqrt(power * np.where((np.arange(len(power)) * 2) % len(frame), 2, 1))


@pytest.mark.parametrize("window", ["none", "bartlett", "blackman", "flattop", "hann", "hamming", "tukey", "welch"])
def test_the_windows(piped, window):
    for size in (256, 375):
        piped.start(AI, fft_size=size, fft_window=window)
        piped.feed(NOISE[:size])
        assert_allclose(piped.get(f"{AI}.fft")["value"], amplitudes(VOLTS[:size], window), atol=1e-6)
        assert piped.get(f"{AI}.fft_resolution")["value"] == 1000 / size


@CUTS
def test_frames_overlap_across_buffers_and_are_smoothed(piped, cuts):
    piped.start(
        AI, buffer_size=90, decimation_factor=2, fft_size=200, fft_window="hann", fft_overlap=0.75, fft_smoothing=0.6
    )
    piped.feed(NOISE[:2030], cuts)
    expected = amplitudes(VOLTS[:400:2], "hann")
    for first in range(100, 1631, 100):
        expected = 0.6 * expected + 0.4 * amplitudes(VOLTS[first : first + 400 : 2], "hann")
    assert_allclose(piped.get(f"{AI}.fft")["value"], expected, atol=1e-6)
    assert piped.stamp(f"{AI}.fft") == 1600 * MS


def test_clipping_is_flagged_on_that_buffer_and_spectrum_alone(piped):
    piped.start(AI, buffer_size=8, fft_size=8)
    piped.feed([0, 0, 30000, 0, 0, 0, 0, 0])
    assert piped.alarm(f"{AI}.buffer") == piped.alarm(f"{AI}.fft") == ("major", "overload")
    piped.feed([29999] * 8)
    assert piped.alarm(f"{AI}.buffer") == piped.alarm(f"{AI}.fft") == ("ok", "ok")


def test_a_gap_is_counted_and_flagged_and_no_buffer_spans_it(piped):
    piped.start(AI, buffer_size=10)
    piped.feed(RAMP[:15])
    piped.put("gap", 100)
    piped.feed(RAMP[115:120])
    assert piped.alarm(f"{AI}.buffer") == ("invalid", "data_lost")
    piped.feed(RAMP[120:125])
    assert_array_equal(millivolts(piped), RAMP[115:125])
    assert (piped.stamp(f"{AI}.buffer"), piped.alarm(f"{AI}.buffer")) == (115 * MS, ("minor", "data_lost"))
    assert piped.get(f"{AI}.lost")["value"] == piped.get("sys.dropped")["value"] == 1
    piped.feed(RAMP[125:135])
    assert piped.alarm(f"{AI}.buffer") == ("ok", "ok")


def test_a_buffer_never_mixes_two_settings(piped):
    piped.start(AI, buffer_size=10)
    piped.feed(RAMP[:5])
    piped.put(f"{AI}.conversion", [0, 0, -1, 0, 0])
    piped.feed(RAMP[5:15])
    assert_array_equal(millivolts(piped), -RAMP[5:15])


@CUTS
def test_a_trigger_at_a_time_with_delay_and_repeat(piped, cuts):
    piped.set(AI, buffer_size=100, trigger_delay=0.2, trigger_repeat=2)
    piped.put(f"{AI}.trigger", piped.time_text(490 * MS + 1))
    assert piped.get(f"{AI}.state")["value"] == "processing"
    piped.feed(RAMP[:800], [cut for cut in cuts if cut < 800])
    assert_array_equal(millivolts(piped), RAMP[691:791])
    assert (piped.stamp(f"{AI}.buffer"), piped.get(f"{AI}.trigger_lag")["value"]) == (690 * MS + 1, 0.000999999)
    piped.feed(RAMP[800:2000])
    assert_array_equal(millivolts(piped), RAMP[791:891])
    assert piped.get(f"{AI}.state")["value"] == "on"


def test_a_time_may_have_a_zone_or_be_seconds_since_1970(piped):
    piped.set(AI, buffer_size=1, trigger_repeat=1)
    in_berlin = piped.time_text(3600 * 10**9 + 5 * MS).replace("Z", "+01:00")
    for text, sample in ((in_berlin, 5), (f"{piped.epoch // 10**9}.015000000", 15)):
        piped.put(f"{AI}.trigger", text)
        piped.feed(RAMP[sample - 5 : sample + 5])
        assert (millivolts(piped), piped.stamp(f"{AI}.buffer")) == ([sample], sample * MS)


def test_an_edge_counts_though_it_is_told_late_but_not_during_a_buffer(piped):
    piped.start(AI, buffer_size=100, trigger_channel="p.level rising", trigger_repeat=2)
    piped.feed(RAMP[:1000])
    assert piped.alarm(f"{AI}.buffer") == ("invalid", "undefined")
    for time in (300, -310, 350, -360):
        piped.put("mark", time * MS)
    piped.feed(RAMP[1000:1001])
    assert_array_equal(millivolts(piped), RAMP[300:400])
    assert (piped.stamp(f"{AI}.buffer"), piped.get(f"{AI}.state")["value"]) == (300 * MS, "processing")
    piped.put("mark", 950 * MS)
    piped.feed(RAMP[1001:2000])
    assert_array_equal(millivolts(piped), RAMP[950:1050])
    assert piped.get(f"{AI}.state")["value"] == "on"


def test_a_trigger_whose_samples_are_gone_is_flagged_and_not_filled_with_others(piped):
    piped.start(AI, buffer_size=10, trigger_channel="p.level rising")
    samples = np.arange(100000) % 20000
    piped.feed(samples, [70000])
    piped.put("mark", 34463 * MS)
    piped.feed([0])
    assert piped.alarm(f"{AI}.buffer") == ("invalid", "data_lost")
    piped.put("mark", -65000 * MS)
    piped.put("mark", 65530 * MS)
    piped.feed([0])
    assert_array_equal(millivolts(piped), samples[65530:65540])


def test_a_level_gives_buffers_for_as_long_as_it_holds(piped):
    piped.start(AI, buffer_size=10, trigger_channel="p.level above")
    piped.put("mark", 5 * MS)
    piped.feed(RAMP[:38])
    assert_array_equal(millivolts(piped), RAMP[25:35])
    piped.put("mark", -39 * MS)
    piped.feed(RAMP[38:100])
    assert_array_equal(millivolts(piped), RAMP[35:45])


def test_another_lines_samples_trigger_to_the_sample(piped):
    piped.start("ai.ch1", buffer_size=50)
    piped.start(AI, buffer_size=5, trigger_channel="p.ai.ch1.buffer falling 1.0", trigger_delay=0.002)
    piped.feed(np.arange(1149, 849, -1))
    piped.feed([0])
    assert_array_equal(millivolts(piped), [997, 996, 995, 994, 993])
    assert piped.stamp(f"{AI}.buffer") == 152 * MS


def test_a_digital_input_is_decimated_too(piped):
    bits = NOISE[:40] & 1
    piped.start("di.ch0", buffer_size=10, decimation_factor=4, decimation_offset=1)
    piped.feed(bits, [7])
    assert_array_equal(buffer(piped, "di.ch0"), bits[1::4])


def test_without_emulation_its_settings_are_neither_taken_nor_applied(piped):
    piped.start(AI, buffer_size=10, decimation_factor=2)
    assert "STOP first" in piped.refusal("emulation", False)
    piped.send(AI, "STOP")
    piped.put("emulation", False)
    assert piped.alarm(f"{AI}.decimation_factor") == piped.alarm(f"{AI}.fft") == ("invalid", "unsupported")
    assert "emulation is off" in piped.refusal(f"{AI}.filter", [1, 1, 1, 1])
    assert "not emulated" in piped.refusal(f"{AI}.trigger", "+1")
    piped.put(f"{AI}.trigger", "now")
    piped.feed(RAMP[:10])
    assert_array_equal(millivolts(piped), RAMP[:10])
    piped.send(AI, "STOP")
    piped.put("emulation", True)
    assert (piped.get(f"{AI}.decimation_factor")["value"], piped.alarm(f"{AI}.decimation_factor")[0]) == (2, "ok")


def test_a_config_that_forbids_emulation_never_loads_fftw(serve):
    def has_fftw(device):
        with open(f"/proc/{device.server.process.pid}/maps") as maps:
            return "libfftw" in maps.read()

    plain = Piped(serve, "emulation = false;")
    assert "config forbids" in plain.refusal("emulation", True)
    assert (has_fftw(plain), has_fftw(Piped(serve))) == (False, True)


def test_a_reset_brings_back_the_usual_settings_and_off_refuses_them(piped):
    piped.start(AI, buffer_size=10, filter=[1, 1, 2, 1], trigger_channel="p.level")
    piped.send(AI, "RESET")
    assert [piped.get(f"{AI}.{name}")["value"] for name in ("buffer_size", "filter", "trigger_channel")] == [
        1000,
        [],
        "",
    ]
    piped.send(AI, "OFF")
    assert "is in state off" in piped.refusal(f"{AI}.buffer_size", 5)
    assert (piped.alarm(f"{AI}.value")[0], piped.put("ai.ch1.buffer_size", 5)["value"]) == ("invalid", 5)


def test_start_of_a_group_or_the_device_starts_the_enabled_lines(piped):
    for target in ("ai", ""):
        piped.put("ai.ch1.sys.enabled", True)
        piped.send(target, "START")
        assert [piped.get(f"ai.ch{n}.state")["value"] for n in (0, 1)] == ["on", "processing"]
        piped.send("ai.ch1", "STOP")
