"""The demonstration bench, as its users meet it."""

import re
import time

import numpy as np
import pytest
from browser import row
from piped import nanoseconds
from playwright.sync_api import expect
from support import PATIENCE, ROOT, hwtree, wait_for

BENCH = ROOT / "conf" / "bench.cfg"
UPDATE = ROOT / "conf" / "firmware" / "demo-daq-1.1.0.xml"


@pytest.fixture
def bench(serve, ca):
    server = serve(BENCH, "--simulate", "--macro", f"HWTREE_PREFIX={ca.prefix}")
    server.wait_until_on()
    return server


def play_sine(ca, line):
    for suffix, value in (("SGNT", "sine"), ("SGNF", 1000), ("SGNA", 2.5), ("TRG", "now")):
        ca.put(f"daq:ao:{line}:{suffix}", value)


def test_a_sine_set_through_epics_peaks_in_its_bin_over_pvaccess_and_on_the_page(bench, ca, pva, visit):
    play_sine(ca, "ch0")

    def whole_sine():
        spectrum = pva.get(f"{ca.prefix}daq:ai:ch0:FFT", timeout=PATIENCE)
        is_whole = spectrum.alarm.severity == 0 and spectrum.value[100] > 2.49 and spectrum.value[102:].max() < 1e-3
        return is_whole and spectrum

    spectrum = wait_for(whole_sine).value
    assert (len(spectrum), spectrum.argmax(), ca.get("daq:ai:ch0:fft_resolution")) == (5001, 100, 10)
    assert spectrum[99:102] == pytest.approx([1.25, 2.5, 1.25], abs=2e-4)
    page = visit(bench, "array/daq.ai.ch0.fft")
    expect(page.locator(".chart")).to_contain_text(re.compile(r"max (2\.5|2\.500\d+|2\.499\d+) V at 1000 Hz, bin 100"))


def test_a_scheduled_event_starts_an_acquisition_stamped_with_its_time(bench, ca, pva):
    play_sine(ca, "ch1")
    assert ca.alarm("daq:ai:ch1") == ("INVALID", "UDF")
    origin = int(time.time()) + 3
    for suffix, value in (("O", origin), ("D", 0.123456789), ("E", 1)):
        ca.put(f"timing:shot:{suffix}", value)
    wait_for(lambda: ca.alarm("daq:ai:ch1")[0] != "INVALID")
    shot = pva.get(f"{ca.prefix}daq:ai:ch1:WF", timeout=PATIENCE)
    assert (shot.timeStamp.secondsPastEpoch, shot.timeStamp.nanoseconds) == (origin, 123456789)
    assert nanoseconds(bench.get("daq.ai.ch1.buffer")["time"]) == origin * 10**9 + 123456789
    ca.wait_for_value("timing:shot:A", 0.123456789)
    assert bench.get("daq.ai.ch1.trigger_lag")["value"] == 3211e-9
    # The generator's phase is that since 1970, so the samples themselves show when they were taken.
    assert shot.value == pytest.approx(2.5 * np.sin(2 * np.pi * 1000 * (0.12346 + np.arange(1000) / 1e5)), abs=2e-4)


def test_a_firmware_update_changes_the_version_while_the_others_go_on(bench, ca):
    others = ("card", "timing", "camera", "camera.image.ch0")
    bench.wait_for_value("camera.image.ch0.state", "processing")
    histories = [bench.get(f"{name}.sys.history")["value"] for name in others]
    assert bench.client("firmware", "daq", UPDATE, "--dry-run").returncode == 0
    assert ca.get("daq:IFW") == "1.0.0"
    result = bench.client("firmware", "daq", UPDATE)
    assert result.returncode == 0, result.stderr
    ca.wait_for_value("daq:IFW", "1.1.0")
    bench.wait_for_severity("daq.ai.ch0.fft", "ok")
    assert [bench.get(f"{name}.sys.history")["value"] for name in others] == histories
    assert (bench.get("daq.sys.history")["value"].count("init"), bench.get("daq.sim.writes")["value"]) == (2, 0)
    assert "1.1.0" in bench.client("firmware", "daq", UPDATE).stderr


def test_an_update_through_epics_waits_for_the_generator_to_be_stopped(bench, ca):
    play_sine(ca, "ch0")
    ca.put("daq:FWUP", UPDATE.name)
    assert "is generating" in bench.get("daq.sys.firmware.status")["value"]
    ca.put("daq:ao:ch0:MSGS", "STOP")
    ca.put("daq:FWUP", UPDATE.name)
    ca.wait_for_value("daq:IFW", "1.1.0")


def test_an_adjusted_gain_shows_as_a_minor_write_alarm(bench, ca):
    ca.put("daq:ai:ch2:GAIN", 7)
    ca.wait_for_value("daq:ai:ch2:GAIN_RBV", 5)
    assert (ca.get("daq:ai:ch2:GAIN"), ca.alarm("daq:ai:ch2:GAIN")) == (5, ("MINOR", "WRITE"))


def test_the_camera_reaches_pvaccess_and_the_page_in_its_colours(bench, ca, pva, visit):
    for name, value in (("sim.x", 75), ("sim.y", 40), ("image.ch0.image_type", "bgr"), ("image.ch0.resolution", 8)):
        bench.put(f"camera.{name}", value)
    wait_for(lambda: max(bench.get("camera.image.ch0.buffer")["value"]) < 256)
    number = bench.get("camera.image.ch0.buffer")["number"]
    name = f"{ca.prefix}camera:image:ch0:buffer:Image"
    frame = wait_for(lambda: (frame := pva.get(name, timeout=PATIENCE)).uniqueId > number and frame)
    assert [dimension.size for dimension in frame.dimension] == [3, 256, 192]
    assert list(frame.value.reshape(192, 256, 3)[40, 75]) == [222, 166, 94]

    page = visit(bench, "array/camera.image.ch0.buffer")
    expect(page.locator(".chart")).to_contain_text("192 × 256 × 3 uint16")  # noqa: RUF001
    pixel = "(canvas) => [...canvas.getContext('2d').getImageData(75, 40, 1, 1).data]"
    red, green, blue, _ = page.get_by_label("Contents of").evaluate(pixel)
    assert red > green > blue


def test_the_page_starts_a_line_and_sets_aside_what_it_lacks(bench, visit):
    page = visit(bench, "device/daq?filter=ai.ch0.quality")
    expect(row(page, "daq.ai.ch0.quality", ".badge")).to_have_text("not supported")
    page.get_by_role("link", name="Groups").click()
    page.get_by_label("New value of daq.ai.ch3.state").select_option("processing")
    row(page, "daq.ai.ch3.state").get_by_role("button", name="Set").click()
    bench.wait_for_severity("daq.ai.ch3.buffer", "ok")


def test_drivers_prints_what_is_hardware_emulated_and_absent():
    table = hwtree("drivers", "demo-daq").stdout.split("Lines ao.")[0]
    support = dict(re.findall(r"^  \w+ +([A-Z]+) +(hardware|emulated|absent) ", table, re.MULTILINE))
    assert (support["GAIN"], support["DECF"], support["FFTW"], support["DIFF"]) == (
        "hardware",
        "emulated",
        "emulated",
        "absent",
    )
    everything = "".join(hwtree("drivers", name).stdout for name in ("demo-daq", "demo-camera"))
    suffixes = """WF BUFS BW IMPD MOFS SPP Q FFT CLKF CLKM CLKS CVT ACDC DECF DECO DIFF DIR FFTO FFTN FFTS FFTW
        FILT GAIN GND HGHT IMGT OFS ORGX ORGY RES SGNA SGND SGNF SGNO SGNP SGNT TRGC TRGD TRGR WDTH SPLN TRG OUT IN"""
    assert set(re.findall(r"^  \w+ +([A-Z]+) +(?:hardware|emulated|absent) ", everything, re.MULTILINE)) == set(
        suffixes.split()
    )
