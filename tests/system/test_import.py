import json
import re

import pytest
from support import HALL_A, ROOT, hwtree

SITE_FILES = ROOT.parent / "shared" / "data"

LEGACY = """\
/* A small crate
0 VMECHIP2 0 1
HacNod_VmeChip2 ./core
0 VME 1
NONE NONE KEEP NONE

1 VMIC2210 3 1 0
0 0x0010 0x0020 0x001F
HacInit_VME ./core KEEP ./config/relays.dat

1 gsVIPC610 0 1 1
0 0x10 0x6000 0x3FF
HacNod_gsVipc610 ./core
0 IPACK 7
NONE NONE KEEP NONE

7 gsIP488 0 1
2 0x00 0x00 0x03 0x00
HacNod_GsIp488 ./core
0 GPIB 9
NONE NONE KEEP NONE

9 HP3458A 0 22 0
NONE NONE KEEP NONE

9 MYSTERY 0 5 0
NONE NONE KEEP NONE

1 ODDBOARD 0 1 0
0 0x20 0x100000 0xFF
NONE NONE KEEP NONE
"""


def outline(devices):
    return [
        line
        for device in devices
        for line in [(device["name"], device["driver"], device["port"], device["claims"]), *outline(device["devices"])]
    ]


def tree_of(path):
    result = hwtree("tree", path, "--format", "json")
    assert result.returncode == 0, result.stderr
    return outline(json.loads(result.stdout)["devices"])


def imported(tmp_path, data):
    (tmp_path / "old.dat").write_bytes(data)
    result = hwtree("import", tmp_path / "old.dat")
    (tmp_path / "new.cfg").write_text(result.stdout)
    return result


def test_devices_are_carried_over_and_the_rest_is_listed(tmp_path):
    result = imported(tmp_path, LEGACY.encode())
    assert tree_of(tmp_path / "new.cfg") == [
        ("vmechip2_0_0", "vme-user", 0, []),
        ("vmic2210_1_3", "vmic2210", 0, ["A16 0x0020-0x003F"]),
        ("gsvipc610_1_0", "vipc610", 0, ["A16 0x6000-0x63FF"]),
        ("gsip488_7_0", "ip488", 0, ["slot 2"]),
        ("hp3458a_9_0", "hp3458a", 0, ["GPIB address 22"]),
        ("mystery_9_0", "terminal", 0, ["GPIB address 5"]),
    ]
    for line, lost in ((9, "./config/relays.dat"), (26, "MYSTERY"), (29, "ODDBOARD")):
        assert re.search(rf"old\.dat:{line}: .*{lost}", result.stderr)
        assert re.search(rf"# .*{lost}", result.stdout)


@pytest.mark.parametrize(
    "saved",
    [
        b"\xef\xbb\xbf" + LEGACY.encode(),
        LEGACY.replace("\n", "\r\n").encode(),
        LEGACY.replace("\n", "\r").encode(),
        LEGACY.replace("\n", "\r\n").encode("utf-16"),
        LEGACY.encode("utf-16-be"),
        LEGACY.replace("crate", "crate at 20 °C").encode("latin-1") + b"\x1a",
        LEGACY.replace(" ", "\N{NO-BREAK SPACE}").encode(),
        LEGACY.replace("NONE\n", "NONE,\n").replace(" 0\n", " 0,\n").encode(),
        LEGACY.replace("NONE", "none").replace("GPIB", "Gpib").replace("HP", "hp").replace("0x", "0X").encode(),
        LEGACY.replace("GPIB 9", "GPIB 0x9").replace("IPACK 7", "IPACK 07").encode(),
        LEGACY.replace(" ", "\t").rstrip().encode(),
    ],
)
def test_the_way_a_file_was_saved_does_not_matter(tmp_path, saved):
    assert imported(tmp_path, saved).stdout == imported(tmp_path, LEGACY.encode()).stdout != ""


@pytest.mark.parametrize(
    "old, new, line, message",
    [
        ("0 0x0010 0x0020", "/* 0 0x0010 0x0020", 9, "RegBank must be a whole number"),
        ("9 HP3458A", "8 HP3458A", 23, "BusId 8 has not been declared"),
        ("0 GPIB 9", "0 GPIB 1", 20, "belongs to the VMECHIP2 at line 2"),
        ("relays.dat", "my relays.dat", 9, "a space in it"),
        ("0 22 0", "0 022 0", 23, "leading zero"),
        ("0 22 0", "0 2,2 0", 23, "has a comma"),
        ("9 HP3458A", "9 “HP3458A”", 23, "curly quote"),
        ("0 GPIB 9", "0 CAMAC 9", 20, "BusType 'CAMAC'"),
        ("9 MYSTERY", "9 HP3458A", 26, "has LU 0 on this bus already"),
        ("0 0x20 0x100000", "0 0x55 0x100000", 30, "AddMod 0x55"),
        ("0xFF\nNONE NONE KEEP NONE\n", "0xFF\n", 30, "the file ends before"),
        (LEGACY, "", 1, "declares no device"),
    ],
)
def test_damage_is_refused_with_its_line(tmp_path, old, new, line, message):
    result = imported(tmp_path, LEGACY.replace(old, new).encode())
    assert (result.returncode, result.stdout) == (1, "")
    assert f"old.dat:{line}: " in result.stderr and message in result.stderr


def test_an_address_above_two_to_the_31_stays_whole(tmp_path):
    imported(tmp_path, LEGACY.replace("0x0010 0x0020", "0x09 0xF0000020").encode())
    assert 'space = "A32"; base = 0xF0000020;' in (tmp_path / "new.cfg").read_text()


def test_a_file_with_no_end_is_refused():
    result = hwtree("import", "/dev/zero")
    assert (result.returncode, "more than 16 MiB" in result.stderr) == (1, True)


@pytest.mark.skipif(not SITE_FILES.is_dir(), reason="the site's own files are not part of the project")
def test_the_site_file_gives_the_shipped_tree(tmp_path):
    imported(tmp_path, (SITE_FILES / "HacCfg.dat").read_bytes())
    assert "ok, 24 devices" in hwtree("check", tmp_path / "new.cfg").stdout
    assert [line[1:] for line in tree_of(tmp_path / "new.cfg")] == [line[1:] for line in tree_of(HALL_A)]
    damaged = hwtree("import", SITE_FILES / "HacCfg.damaged.dat")
    assert (damaged.returncode, damaged.stdout) == (1, "")
    assert "HacCfg.damaged.dat:158: " in damaged.stderr
