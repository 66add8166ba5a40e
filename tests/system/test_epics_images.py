"""Images as NTNDArrays, field by field as areaDetector's converter reads them."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from epics_support import TEST_PLUGINS, epics, record
from p4p.client.thread import Context, RemoteError
from support import BUILD, PATIENCE, wait_for

CAMERA = '{ name = "cam"; driver = "acquirer"; }'
# The union's member, and pvData's number for its type.
MEMBERS = {
    "int8": ("byteValue", 1),
    "int16": ("shortValue", 2),
    "int32": ("intValue", 3),
    "int64": ("longValue", 4),
    "uint8": ("ubyteValue", 5),
    "uint16": ("ushortValue", 6),
    "uint32": ("uintValue", 7),
    "uint64": ("ulongValue", 8),
    "float32": ("floatValue", 9),
    "float64": ("doubleValue", 10),
}
WATCHER = """
import sys
from p4p.client.thread import Context
with Context("pva", nt=False) as context:
    show = lambda frame: print(frame.uniqueId, frame.alarm.severity, flush=True)
    monitor = context.monitor(sys.argv[1], show, request="record[queueSize=1000]field()")
    sys.stdin.read()
"""


@pytest.fixture
def embedded_with_images(embed, tmp_path):
    """An IOC's Makefile would link the library and merge the dbd file."""

    def start(devices):
        adapters = 'adapters = ({ driver = "rest"; listen = "127.0.0.1:0"; });'
        (tmp_path / "tree.cfg").write_text(f"{TEST_PLUGINS} devices = ({devices}); {adapters}")
        (tmp_path / "dlload.dbd").write_text("registrar(dlloadRegistar)\n")
        return embed(
            "dbLoadDatabase dlload.dbd\nlab_registerRecordDeviceDriver\n"
            f'dlload("{next(BUILD.glob("lib/*/libhwtreePva.so"))}")\n'
            f'dbLoadDatabase("{BUILD}/dbd/hwtreePva.dbd")\nlab_registerRecordDeviceDriver\n'
            'hwtreeLoad("tree.cfg")\nhwtreeLoadRecords("$(P)")'
        )

    return start


@pytest.fixture(params=["hosted", "embedded_with_images"])
def camera(request):
    server = request.getfixturevalue(request.param)(CAMERA)
    server.wait_until_on()
    return server


def publish(server, element, layout, shape, number, samples, loss=""):
    message = f"FRAME id {element} {layout} {shape} {number} {','.join(map(str, samples))} {loss}"
    status, reply = server.send("cam", message)
    assert status == 200, reply


def pv_of(ca, element):
    return f"{ca.prefix}cam:{element}:buffer:Image"


def frame_when(pva, name, condition):
    return wait_for(lambda: [f for f in [pva.get(name, timeout=PATIENCE)] if condition(f)], f"a frame of {name}")[0]


def selected_member(frame):
    return re.search(r"union value\.(\w+)", frame.tostr()).group(1)


def colour_mode(frame):
    (attribute,) = frame.attribute
    assert attribute.name == "ColorMode" and re.search(r"any value int32_t = ", frame.tostr())
    return attribute.value


def sizes(frame):
    assert all((d.offset, d.fullSize, d.binning, d.reverse) == (0, d.size, 1, False) for d in frame.dimension)
    return [dimension.size for dimension in frame.dimension]


def test_a_grey_image_of_each_element_type(camera, ca, pva):
    for number, (element, (member, scalar_type)) in enumerate(MEMBERS.items(), 1):
        publish(camera, element, "grayscale", "2x3", number, range(6))
        frame = frame_when(pva, pv_of(ca, element), lambda frame, number=number: frame.uniqueId == number)
        assert (frame.getID(), selected_member(frame)) == ("epics:nt/NTNDArray:1.0", member)
        assert (frame.value.dtype, frame.value.tolist()) == (element, list(range(6)))
        assert (frame.codec.name, frame.codec.parameters) == ("", scalar_type)
        assert re.search(r"any parameters int32_t = ", frame.tostr())
        assert frame.compressedSize == frame.uncompressedSize == frame.value.nbytes
        assert (sizes(frame), colour_mode(frame)) == ([3, 2], 0)
        assert frame.alarm.todict() == {"severity": 0, "status": 0, "message": ""}
        for stamp in (frame.timeStamp, frame.dataTimeStamp):
            assert (stamp.secondsPastEpoch, stamp.nanoseconds) == (1700000000, 123456789 + number)


@pytest.mark.parametrize("element, top", [("uint8", 255), ("uint16", 65535), ("int32", -1), ("float32", 0.5)])
def test_each_layout_arrives_as_red_green_and_blue(hosted, ca, element, top):
    server = hosted(CAMERA)
    server.wait_until_on()
    expected = top - 2 - np.arange(18).reshape(2, 3, 3)
    with Context("pva") as viewer:
        for number, layout in enumerate(["rgb", "bgr", "rgbg", "grgb", "rggb"], 1):
            greens = iter([2, -2] if len(layout) == 4 else [0])
            planes = [expected[..., "rgb".index(c)] + (next(greens) if c == "g" else 0) for c in layout]
            publish(server, element, layout, f"2x3x{len(layout)}", number, np.stack(planes, axis=-1).flat)
            image = frame_when(viewer, pv_of(ca, element), lambda image, number=number: image.raw.uniqueId == number)
            assert image.tolist() == expected.tolist(), layout
            assert (sizes(image.raw), colour_mode(image.raw)) == ([3, 3, 2], 2)
            assert image.raw.compressedSize == image.raw.uncompressedSize == 18 * image.itemsize


def test_a_monitor_sees_each_alarm_and_no_pixels_while_it_is_invalid(camera, ca, pva, keep):
    frames = []
    keep(pva.monitor(pv_of(ca, "uint8"), frames.append))

    def next_frame(action=lambda: None):
        count = len(frames)
        action()
        return wait_for(lambda: frames[count:])[0]

    def assert_invalid(frame, reason):
        assert (frame.alarm.severity, reason in frame.alarm.message) == (3, True), frame.alarm
        assert (selected_member(frame), sizes(frame), frame.uncompressedSize) == ("booleanValue", [], 0)
        assert frame.value is None or frame.value.size == 0

    wait_for(lambda: frames and frames[-1].alarm.message == "has not been read")
    assert_invalid(frames[-1], "has not been read")
    frame = next_frame(lambda: publish(camera, "uint8", "grayscale", "1x2", 2**31 + 5, [7], "'1 frame was lost'"))
    assert (frame.uniqueId, frame.value.tolist()) == (5, [7, 7])
    assert (frame.alarm.severity, frame.alarm.message) == (1, "1 frame was lost")
    assert_invalid(next_frame(lambda: camera.send("cam", "SPOIL id uint8 blinded")), "blinded")
    for layout, shape in (("rgb", "2x2"), ("grayscale", "2x2x3"), ("rggb", "2x2x3"), ("grayscale", "4")):
        assert_invalid(next_frame(lambda: publish(camera, "uint8", layout, shape, 6, [1])), "layout")  # noqa: B023
    frame = next_frame(lambda: publish(camera, "uint8", "grayscale", "1x1", 7, [9]))
    assert (frame.value.tolist(), frame.alarm.severity, frame.alarm.message) == ([9], 0, "")
    assert_invalid(next_frame(lambda: camera.send("cam", "OFF")), "off")


def test_images_take_the_names_of_their_records(hosted, ca, pva):
    own = record("aai", "mine", "cam.int8.buffer") + record("ai", "cam:int16:Image", None, VAL=5)
    server = hosted(CAMERA, own, adapter='suffixes = true; include = "cam.int*"; exclude = "cam.int32.*";')
    server.wait_until_on()
    names = {"mine", "cam:int16:buffer", "cam:int16:WF"}
    names |= {f"cam:{element}{name}" for element in ("int8", "int64") for name in ("", ":WF", ":buffer")}
    assert set(re.findall(rf"^\s*{ca.prefix}(\S+):Image$", server.shell("pvxsl"), re.MULTILINE)) == names | {
        "cam:int16"
    }
    publish(server, "int8", "grayscale", "1x2", 3, [-4])
    for name in ("mine", "cam:int8"):
        assert frame_when(pva, f"{ca.prefix}{name}:Image", lambda frame: frame.uniqueId).value.tolist() == [-4, -4]
    wait_for(lambda: list(ca.get("cam:int8")) == [-4, -4], "the waveform")
    assert pva.get(f"{ca.prefix}cam:int16:Image", timeout=PATIENCE).value == 5
    assert "cam:int16:Image is a record, so no NTNDArray gets that name" in server.log


def test_an_image_is_read_only_and_open_to_all_as_its_waveform_is(hosted, ca, pva, tmp_path):
    (tmp_path / "site.acf").write_text("ASG(DEFAULT) { RULE(1, NONE) }\n")
    server = hosted(CAMERA, adapter='access_security = "site.acf";')
    server.wait_until_on()
    publish(server, "uint8", "grayscale", "1x1", 1, [8])
    for name in (pv_of(ca, "uint8"), f"{ca.prefix}cam:uint8:buffer"):
        assert frame_when(pva, name, lambda frame: frame.alarm.severity == 0).value.tolist() == [8]
    assert not epics.ca.read_access(ca.pv("cam:uint8:buffer").chid)
    with pytest.raises(RemoteError, match="read-only"):
        pva.put(pv_of(ca, "uint8"), {"uniqueId": 2}, timeout=PATIENCE)
    with pytest.raises(RemoteError, match="pvRequest"):
        pva.get(pv_of(ca, "uint8"), request="field(nothing)", timeout=PATIENCE)


def test_without_the_library_an_embedding_ioc_has_only_the_waveform(embedded):
    names = embedded(CAMERA).shell("pvxsl")
    assert "cam:uint8:buffer" in names and ":Image" not in names


def test_without_pvaccess_the_waveform_remains(hosted, ca):
    server = hosted(CAMERA, adapter="pvaccess = false;")
    server.wait_until_on()
    publish(server, "uint8", "bgr", "1x1x3", 1, [1, 2, 3])
    wait_for(lambda: list(ca.get("cam:uint8:buffer")) == [1, 2, 3])
    assert "NTNDArray" not in server.log


def megabytes(server):
    return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{server.process.pid}/status").read_text()).group(1)) / 1024


def test_a_stalled_client_costs_no_frame_and_little_memory_and_does_not_hold_up_a_stop(camera, ca, pva, keep, tmp_path):
    name, log, numbers = pv_of(ca, "uint16"), tmp_path / "watcher.log", []
    command = [sys.executable, "-c", WATCHER, name]
    watcher = keep(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=keep(log.open("w"))))

    def stall_for(frames):
        watcher.send_signal(signal.SIGSTOP)
        for number in frames:
            publish(camera, "uint16", "grayscale", "1024x1024", number, [number])
            wait_for(lambda number=number: numbers[-1] == (number, number), f"frame {number}")

    try:
        wait_for(log.read_text, "the watcher")
        keep(pva.monitor(name, lambda frame: numbers.append((frame.uniqueId, frame.uniqueId and frame.value[-1]))))
        wait_for(lambda: numbers)
        stall_for(range(1, 151))
        before = megabytes(camera)
        stall_for(range(151, 301))
        assert megabytes(camera) - before < 100  # the frames came to 300
        assert camera.get("cam.sys.dropped", fresh=True)["value"] == 0
        camera.send("cam", "SPOIL id uint16 blinded")
        wait_for(lambda: numbers[-1] == (0, 0))
        watcher.send_signal(signal.SIGCONT)
        wait_for(lambda: "\n1 0\n" in log.read_text() and log.read_text().endswith("0 3\n"), "the last sample")
        stall_for(range(301, 321))
        assert camera.stop() == 0
    finally:
        watcher.kill()
