"""`mmio`, `ipic` and `vme-user` on files, with a stand-in for the kernel where a file cannot be one."""

import os
import re
import struct

import pytest
from epics_support import TEST_PLUGINS
from peers import kernel_stand_in, on_link
from support import wait_for


def poke(path, offset, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(os.open(path, os.O_RDWR | os.O_CREAT), "r+b") as file:
        file.seek(offset)
        file.write(data)


def peek(path, offset, size):
    with open(path, "rb") as file:
        file.seek(offset)
        return file.read(size)


def board(channels, keys, name="r"):
    rows = ", ".join(f'{{ name = "{channel}"; {more} }}' for channel, more in channels.items())
    return f'{{ name = "{name}"; driver = "registers"; retry = 0.1; {keys} channels = ({rows}); }}'


@pytest.mark.parametrize("byte_order, sign, words", [("little", "<", "CDAB"), ("big", ">", "ABCD")])
def test_a_file_holds_what_a_c_struct_would(serve, tmp_path, byte_order, sign, words):
    values = {"float64": -0.1, "uint64": 2**40 + 3, "float32": 1.5, "int32": -(2**20), "uint16": 0x1234, "int8": -3}
    layout = struct.Struct(f"{sign}dQfiHbx4s")
    offsets = [0, 8, 16, 20, 24, 26]
    channels = {form: f'at = {at}; format = "{form}"; access = "rw";' for form, at in zip(values, offsets, strict=True)}
    channels |= {form: f'{channels[form]} order = "{words}";' for form in ("float64", "uint64")}
    channels["name"] = 'at = 28; format = "string"; length = 4; access = "rw";'
    values["name"] = "abc"
    image = layout.pack(*[*values.values()][:-1], b"abc")
    poke(tmp_path / "memory", 0x1FF0, image + b"\xee" * 4)
    device = board(channels, "poll = 0.02; banks = { base = 0x1FF0; size = 32; };")
    server = serve(on_link("mmio", f'path = "memory"; byte_order = "{byte_order}";', device))
    server.wait_until_on()
    assert {name: server.get(f"r.{name}")["value"] for name in values} == values
    poke(tmp_path / "memory", 0x1FF0, bytes(32))
    server.wait_for_value("r.int32", 0)
    for name, value in values.items():
        server.put(f"r.{name}", value)
    assert peek(tmp_path / "memory", 0x1FF0, 40) == image + b"\xee" * 4


def test_a_file_that_is_short_or_goes_away(serve, tmp_path):
    poke(tmp_path / "memory", 0, b"\1\0")
    server = serve(
        on_link(
            "mmio",
            'path = "memory"; poll = 0.05;',
            board({"v": 'at = 0; format = "uint16";'}, "banks = { size = 4; };"),
        )
    )
    wait_for(lambda: "ends at 0x2, before 0x4" in server.log)
    poke(tmp_path / "memory", 2, b"\0\0")
    server.wait_for_value("r.v", 1)
    (tmp_path / "memory").unlink()
    server.wait_for_severity("r.v", "invalid")
    poke(tmp_path / "memory", 0, b"\2\0\0\0")
    server.wait_for_value("r.v", 2)


def test_a_pci_bar_that_is_smaller_than_a_page_is_found_within_its_page(serve, tmp_path):
    """The file plays the whole page that the kernel maps."""
    bars = [(0xFE000000, 0xFE0FFFFF), (0, 0), (0xFEBF1C00, 0xFEBF1CFF)]
    poke(tmp_path / "card/resource", 0, b"".join(b"0x%016x 0x%016x 0x%016x\n" % (*bar, 0x40200) for bar in bars))
    poke(tmp_path / "card/resource2", 0, bytes(4096))
    (tmp_path / "bar").symlink_to("card/resource2")

    def start(size):
        channels = {"v": 'at = 4; format = "uint8"; access = "rw";'}
        return serve(on_link("mmio", 'path = "bar";', board(channels, f"banks = {{ base = 16; size = {size}; }};")))

    server = start(8)
    server.wait_until_on()
    server.put("r.v", 7)
    assert peek(tmp_path / "card/resource2", 0, 4096) == bytes(0xC14) + b"\7" + bytes(0x3EB)
    wide = start(0x400)
    wait_for(lambda: "ends at 0x100, before 0x410" in wide.log)


@pytest.fixture
def uio(keep, serve, tmp_path):
    """Map 0 holds the cause of an interrupt, and map 1, which begins 0x100 into its page, a value."""
    os.mkfifo(tmp_path / "uio0")
    line = keep(open(tmp_path / "uio0", "r+b", buffering=0))  # noqa: SIM115
    for number, offset in enumerate([0, 0x100]):
        poke(tmp_path / f"uio0.map{number}", 0, bytes(4096))
        poke(tmp_path / f"sys/class/uio/uio0/maps/map{number}/size", 0, b"0x0000000000001000\n")
        poke(tmp_path / f"sys/class/uio/uio0/maps/map{number}/offset", 0, b"0x%x\n" % offset)

    def start(size=16):
        keys = "poll = 0; interrupts = true; acknowledge = { at = 0; value = 0; };"
        keys += f"banks = ({{ size = 4; }}, {{ map = 1; base = 8; size = {size}; }});"
        device = board({"v": 'bank = 1; at = 4; format = "uint8";'}, keys)
        return serve(on_link("mmio", 'path = "uio0";', device), env=kernel_stand_in(tmp_path))

    def interrupt(value):
        poke(tmp_path / "uio0.map1", 0x10C, bytes([value]))
        poke(tmp_path / "uio0.map0", 0, b"\1")
        line.write(struct.pack("i", value))

    start.interrupt = interrupt
    return start


def test_a_uio_interrupt_is_acknowledged_before_it_is_unmasked(uio, tmp_path):
    server = uio()
    server.wait_for_value("r.v", 0)
    for value in (1, 2, 3):
        uio.interrupt(value)
        server.wait_for_value("r.v", value)
        wait_for(lambda: (tmp_path / "calls").read_text() == "unmask 1 with 0\n" * (value + 1))  # noqa: B023
    (tmp_path / "gone").touch()
    uio.interrupt(4)
    wait_for(lambda: "uio0 has gone" in server.log)


def test_uio_pci_generic_is_unmasked_in_the_command_register(uio, tmp_path):
    config = tmp_path / "sys/class/uio/uio0/device/config"
    poke(config, 5, b"\x01")
    (tmp_path / "pci").touch()
    server = uio()
    server.wait_for_value("r.v", 0)
    poke(config, 5, b"\x05")
    uio.interrupt(9)
    server.wait_for_value("r.v", 9)
    wait_for(lambda: peek(config, 5, 1) == b"\x01")


def test_a_uio_device_with_no_interrupt_or_too_small_a_map(uio, tmp_path):
    (tmp_path / "no_interrupt").touch()
    server = uio()
    server.wait_until_on()
    assert "has no interrupt" in server.log
    small = uio(0xF00)
    wait_for(lambda: "ends at 0xF00, before 0xF08" in small.log)


def test_ipic_maps_its_slots_and_places_their_memory(serve, tmp_path):
    memory = tmp_path / "mem"
    prom = [*b"IPAC", 0xF0, 0x14, 0xA1, 0, 0, 0, 12, 0x64]
    poke(memory, 0xFFFBC000, b"\x23" + bytes(0x19) + b"\x20" + bytes(5))
    poke(memory, 0xFFF58280, struct.pack(">12H", *prom))
    poke(memory, 0xFFF58204, b"\x12\x34")
    channels = {"io": 'at = 4; format = "uint16";', "ram": 'bank = 2; at = 0x10002; format = "uint16"; access = "rw";'}
    module = board(channels, "slot = 2; memory = { base = 0x80100000; size = 0x18000; };")
    server = serve(on_link("ipic", 'path = "mem";', module + "," + board({}, "slot = 0;", "empty")))
    server.wait_for_value("r.state", "on")
    server.wait_for_value("r.io", 0x1234)
    server.wait_for_value("empty.state", "error")
    server.put("r.ram", 0xABCD)
    assert peek(memory, 0x80110002, 2) == b"\xab\xcd"
    assert peek(memory, 0xFFFBC000, 32).hex() == "2300000000000000801000000000010000000000000000000800290000000000"
    server.put("r.state", "off")
    os.truncate(memory, 0x1000)
    server.put("r.state", "on")
    wait_for(lambda: "bus error at 0x0 in the ID space of slot 2" in server.log)


@pytest.fixture
def crate(serve, tmp_path):
    for name in ("m0", "m1", "m2", "m3"):
        poke(tmp_path / "vme" / name, 0, b"")
    for space, size in [("A16", 0x8000), ("A24", 1 << 24), ("A32", 1 << 32)]:
        poke(tmp_path / "vme" / space, size - 1, b"\0")

    def start(*devices):
        return serve(
            TEST_PLUGINS + on_link("vme-user", 'path = "vme";', ",".join(devices)), env=kernel_stand_in(tmp_path)
        )

    return start


def vme_board(name, space, base, form="uint16", am=""):
    keys = f'poll = 0; banks = {{ space = "{space}"; base = {base:#x}; size = 0x100; {am} }};'
    return board({"v": f'at = 4; format = "{form}"; length = 2; access = "rw";'}, keys, name)


def test_vme_cycles_have_their_width_order_and_modifier_and_boards_share_windows(crate, tmp_path):
    server = crate(
        vme_board("a", "A16", 0x100, "uint8"),
        vme_board("b", "A16", 0x7000),
        vme_board("c", "A24", 0x10000, "uint32"),
        vme_board("d", "A24", 0xF00000),
        vme_board("absent", "A16", 0x9000),
    )
    for name, value in [("a", [1, 2]), ("b", [0x1234, 5]), ("c", [0x12345678, 9]), ("d", [6, 7])]:
        server.wait_for_value(f"{name}.state", "on")
        assert server.put(f"{name}.v", value)["value"] == value
    assert peek(tmp_path / "vme/A16", 0x7004, 4).hex() == "12340005"
    assert peek(tmp_path / "vme/A24", 0x10004, 8).hex() == "1234567800000009"
    calls = (tmp_path / "calls").read_text()
    assert re.findall(r"write (.*) cycle 9001", calls) == [
        *["A16 104 1", "A16 105 1", "A16 7004 2", "A16 7006 2", "A24 10004 8", "A24 F00004 2", "A24 F00006 2"]
    ]
    assert sorted(re.findall(r"window \d (.*)", calls)) == [
        "space 1 cycle 9001 base 0 size 10000",
        "space 2 cycle 9001 base 10000 size F00000",
    ]
    wait_for(lambda: "bus error at A16 0x9004" in server.log)
    second = crate()
    wait_for(lambda: "another program uses it" in second.log)


def test_more_kinds_of_cycle_than_windows_take_turns(crate, tmp_path):
    places = [
        ("A16", 0x100, 0x29),
        ("A24", 0x100, 0x3A),
        ("A24", 0x200, 0x3B),
        ("A32", 0x100, 0x0D),
        ("A32", 0xF0000000, 0x0D),
        ("A32", 0x200, 0x09),
    ]
    server = crate(*(vme_board(f"b{i}", space, base, am=f"am = {am};") for i, (space, base, am) in enumerate(places)))
    server.wait_until_on()
    for turn in range(2):
        for i, (space, base, _) in enumerate(places):
            server.put(f"b{i}.v", [turn, i])
            assert peek(tmp_path / "vme" / space, base + 4, 4) == struct.pack(">2H", turn, i)
    cycles = re.findall(r"write A\d+ \w+4 2 cycle (\w+)", (tmp_path / "calls").read_text())
    assert cycles == ["A001", "6001", "A002", "9001", "9001", "A001"] * 2


@pytest.mark.parametrize(
    "path, text, warns",
    [
        ("proc/cmdline", "quiet", True),
        ("proc/cmdline", "quiet vme_tsi148.err_chk=1", False),
        ("proc/cmdline", "vme_tsi148.err_chk=on", False),
        ("proc/cmdline", "vme_tsi148.err_chk=off", True),
        ("etc/modprobe.d/vme.conf", "options vme_tsi148 geoid=1 err_chk=Y", False),
        ("etc/modprobe.d/vme.conf", "# options vme_tsi148 err_chk=1\noptions vme_tsi148 err_chk=0", True),
        ("sys/module/vme_tsi148/parameters/err_chk", "Y", False),
        ("sys/module/vme_tsi148/parameters/err_chk", "N", True),
    ],
)
def test_a_kernel_that_hides_bus_errors_is_warned_of(crate, tmp_path, path, text, warns):
    poke(tmp_path / path, 0, text.encode() + b"\n")
    server = crate()
    server.wait_until_on()
    assert ("hides VME bus errors" in server.log) == warns
