"""Images, against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from piped import MS

CAMERA = "camera.ch0"
BGR = np.random.default_rng(2).integers(0, 256, (4, 6, 3))
BLUE, GREEN, RED = np.moveaxis(BGR, 2, 0)


def frame(piped, line=CAMERA):
    sample = piped.get(f"{line}.buffer")
    return np.reshape(sample["value"], sample["shape"])


@pytest.mark.parametrize(
    "layout, expected",
    [
        ("bgr", BGR),
        ("rgb", BGR[..., ::-1]),
        ("grayscale", (299 * RED + 587 * GREEN + 114 * BLUE + 500) // 1000),
        ("rgbg", np.dstack([RED, GREEN, BLUE, GREEN])),
        ("grgb", np.dstack([GREEN, RED, GREEN, BLUE])),
        ("rggb", np.dstack([RED, GREEN, GREEN, BLUE])),
    ],
)
def test_layout_crop_and_depth(piped, layout, expected):
    piped.start(CAMERA, image_type=layout)
    piped.feed(BGR.ravel())
    assert_array_equal(frame(piped), expected)
    piped.set(CAMERA, width=3, height=2, origin_x=3, origin_y=1, resolution=5)
    piped.feed(BGR.ravel())
    assert_array_equal(frame(piped), expected[1:3, 3:6] >> 3)
    assert (
        piped.get(f"{CAMERA}.buffer_size")["value"]
        == 6 * piped.get(f"{CAMERA}.samples_per_pixel")["value"]
        == frame(piped).size
    )


def test_a_crop_stays_on_the_sensor(piped):
    assert "reach to 7 x 4, but the sensor has 6 x 4" in piped.refusal(f"{CAMERA}.origin_x", 1)
    assert "upper limit is 8" in piped.refusal(f"{CAMERA}.resolution", 9)


def test_what_the_hardware_has_cropped_is_not_cropped_again(piped):
    piped.start("cropper.ch0", width=2, height=1, origin_x=4, resolution=7)
    piped.feed([10, 20])
    assert_array_equal(frame(piped, "cropper.ch0"), [[5, 10]])


def test_frames_are_triggered_decimated_and_counted(piped):
    piped.set(CAMERA, decimation_factor=2, decimation_offset=1, trigger_repeat=2)
    piped.put(f"{CAMERA}.trigger", piped.time_text(100 * MS))
    seen = []
    for number in range(8):
        piped.feed([number] * 72)
        seen += piped.get(f"{CAMERA}.buffer")["value"][:1]
    assert (seen, piped.get(f"{CAMERA}.state")["value"]) == ([3, 3, 5, 5, 5], "on")


def test_a_frame_of_the_wrong_size_is_an_error_and_no_image(piped):
    piped.start(CAMERA)
    piped.feed([1] * 71)
    assert (piped.get(f"{CAMERA}.state")["value"], piped.alarm(f"{CAMERA}.buffer")[0]) == ("error", "invalid")
