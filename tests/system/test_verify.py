"""`hwtree verify`: every shipped driver passes it, and a driver with one line broken fails it for that reason.

A run mostly waits for timeouts, so each fixture starts all its runs at once.
"""

import os
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support import BUILD, HWTREE, ROOT, hwtree

PLUGINS = BUILD / "lib" / "hwtree"
SOUND = Path(__file__).parent / "sound"


def verify(driver, *arguments, plugins=None):
    env = {**os.environ, "HWTREE_PLUGIN_PATH": str(plugins or "")}
    command = [HWTREE, "verify", driver, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, env=env, check=False)


def side_by_side(run, names):
    with ThreadPoolExecutor(len(names)) as pool:
        return dict(zip(names, pool.map(run, names), strict=True))


def lines(result, verdict):
    return [" ".join(line.split()[1:]) for line in result.stdout.splitlines() if line.startswith(verdict + " ")]


def compile_plugin(folder, name, source, change=None, beside=()):
    """`change` is the text to replace, and what replaces it."""
    text = source.read_text()
    if change:
        assert text.count(change[0]) == 1, f"{source} should hold this once: {change[0]}"
        text = text.replace(*change)
    includes = [source.parent, ROOT / "core" / "include", *(ROOT / "buses").glob("*/include")]
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-D_GNU_SOURCE", *(f"-I{path}" for path in includes), "-o", folder / f"{name}.so"]
        + [
            *beside,
            "-x",
            "c",
            "-",
            f"-L{PLUGINS.parent}",
            f"-Wl,-rpath,{PLUGINS.parent}",
            "-lhwtree",
            "-lhwtree-buses",
            "-lm",
        ],
        input=text,
        text=True,
        check=True,
    )


def build_sound(folder, driver=None, model=None):
    compile_plugin(folder, "sound", SOUND / "driver.c", driver)
    compile_plugin(folder, "sound.model", SOUND / "model.c", model)
    return folder


# ---- The drivers that ship ----

SHIPPED = sorted(
    {path.name.removesuffix(".model.so") for path in PLUGINS.glob("*.model.so")}
    | {path.stem for path in (ROOT / "conf" / "descriptions").glob("*.cfg")}
)


@pytest.fixture(scope="module")
def shipped():
    return side_by_side(verify, SHIPPED)


def test_the_list_holds_each_kind_of_driver():
    assert {"danfysik", "vmic6016", "tcp", "julabo", "registers", "od-board", "demo-timing"} <= set(SHIPPED)


@pytest.mark.parametrize("driver", SHIPPED)
def test_a_shipped_driver_passes(shipped, driver):
    result = shipped[driver]
    assert (result.returncode, result.stderr, lines(result, "FAILED")) == (0, "", [])
    assert re.search(rf"^{driver}: passed\. [1-9]\d* of \d+ channels compared", result.stdout, re.MULTILINE)
    assert not [line for line in lines(result, "unchecked") if "has no 'writes'" in line]


def test_a_host_back_end_says_that_only_its_twin_ran(shipped):
    assert any("its twin runs instead" in line for line in lines(shipped["tcp"], "unchecked"))


def test_a_bridge_is_tried_at_both_its_ends(shipped):
    assert shipped["vmic6016"].stdout.startswith("bridge1 (vme-user) > dev (vmic6016) > below (text), last (text)\n")


def test_what_no_driver_could_notice_is_listed(shipped):
    unchecked = lines(shipped["linkam-t95"], "unchecked")
    assert any(line.startswith("power_cycle dev.rate ") and "cannot tell" in line for line in unchecked)


# ---- Drivers with one thing wrong ----

READ = 'HWT_TRY(ask(io, "IN?", hwt_io_index(io), &millivolts));'
TRY_READ = 'const hwt_status status = ask(io, "IN?", hwt_io_index(io), &millivolts);'
WRITE = 'return tell(io, "OUT", hwt_io_index(io), code);'
ZERO = 'tell(io, "OUT", 0, 0);'
LIMITS = ".min = 0, .max = 10.23, "
PARSE = 'return hwt_stream_parse(io, line, "%lf", value);'
ASK = 'HWT_TRY(hwt_stream_ask(io, &line, "%s %u", question, number));'

# The change to the sound driver, and a failure that it must cause.
FLAWS = {
    "wrong scale": (("/ 1000;", "/ 1024;"), r"read dev\.in0 shows 1\.152\d* V as good, while the model has 1\.18 V"),
    "lost sign": (("= millivolts /", "= fabs(millivolts) /"), r"read dev\.in0 shows 3\.63 V .* has -3\.63 V"),
    "swapped inputs": (('"IN?", hwt_io_index(io)', '"IN?", 1 - hwt_io_index(io)'), r"read dev\.in0 shows .* 1\.18 V"),
    "swapped labels": (('"local", "remote"', '"remote", "local"'), r"read dev\.mode shows local .* has remote"),
    "wrong output scale": (
        (WRITE, WRITE.replace("code", "code / 2")),
        r"write dev\.out0 was asked for 6\.32 V and says that it set 6\.32 V; the model has 3\.16 V",
    ),
    "swapped outputs": (
        (WRITE, WRITE.replace("hwt_io_index", "1 - hwt_io_index")),
        r"write dev\.out0 was asked for 6\.32 V .* the model has 0\.1 V",
    ),
    "clamps unasked": (
        ("lround(value->f * 100)", "lround(fmin(value->f, 9) * 100)"),
        r"write dev\.out0 was asked for 10\.23 V and says that it set 9 V",
    ),
    "moves its neighbour": (
        (WRITE, 'tell(io, "OUT", 1 - hwt_io_index(io), code);' + WRITE),
        r"write writing dev\.out0 moved dev\.sim\.out1 from 0\.1 V to 6\.32 V",
    ),
    "missing limit": ((LIMITS, ""), r"limits dev\.out0 did not refuse -0\.1023 V"),
    "limit a step too wide": (
        (LIMITS, ".min = 0, .max = 10.24, "),
        r"limits dev\.out0 was asked for 10\.24 V .* the model has 0 V",
    ),
    "clips in silence": (("> 5000", "> 1e9"), r"limits dev\.in0 shows 5\.001 V as good, while the model has 7\.5 V"),
    "write at open": (("/* at open */", ZERO), r"start written unasked: dev\.sim\.writes went up"),
    "write at a second open": (
        ("/* at open */", f"if (((struct lasting *)hwt_io_lasting(io))->boot) {ZERO}"),
        r"state ON from off: written unasked: dev\.sim\.out0 went from 0\.05 V to 0 V",
    ),
    "write at reset": (("/* at reset */", ZERO), r"state RESET from off: written unasked: dev\.sim\.out0"),
    "write at a self-test": (("/* at a self-test */", ZERO), r"self-test written unasked: dev\.sim\.out0"),
    "write at a group's reset": (
        ("/* at reset */", f"if (hwt_io_group(io) == 0) {ZERO}"),
        r"state written unasked: dev\.sim\.out0",
    ),
    "failing self-test": (("/* at a self-test */", 'return hwt_fail(io, HWT_DEVICE_ERROR, "no");'), r"self-test .*no"),
    "stale when mute": (
        (READ, "static double old[2]; " + TRY_READ + " if (status) millivolts = old[hwt_io_index(io)];"
         "old[hwt_io_index(io)] = millivolts;"),
        r"mute dev\.in0 still shows [\d.]+ V as good, though the hardware is mute",
    ),
    "trusts garble": ((PARSE, "*value = atof(line); return HWT_OK;"), r"garble dev\.in0 shows 0 V as good"),
    "impatient": (
        (ASK, "const hwt_time soon = hwt_after(0.019);" + ASK + "if (hwt_now() > soon) return HWT_BAD_REPLY;"),
        r"slow dev\.in0 is invalid \(bad_reply",
    ),
    "takes a timeout for zero": (
        (READ, TRY_READ + " HWT_TRY(status == HWT_TIMEOUT ? HWT_OK : status);"),
        r"late dev\.in\d show\w+ 0 V as good",
    ),
    "no recovery": (
        ("/* at open */", 'if (check_boot(io) == HWT_TIMEOUT)'
         ' hwt_set_state(io, HWT_THE_DEVICE, 0, HWT_STATE_FAULT, "gave up");'),
        r"mute dev\.state is fault, and does not turn on: gave up",
    ),
    "blind to a power cut": (
        ("hwt_state_lost(io);", ""),
        r"power_cycle dev\.out0 shows 0\.05 V as good, while the model has 0 V",
    ),
    "write after a power cut": (
        ("hwt_state_lost(io);", 'tell(io, "OUT", 0, 5); hwt_state_lost(io);'),
        r"power_cycle written unasked: dev\.sim\.out0",
    ),
    "leaks a descriptor": (("/* at open */", 'open("/dev/null", O_RDONLY);'), r"reopen .* left 11 descriptors open"),
    "leaks a thread": (
        ("/* at open */", "pthread_create(&(pthread_t){0}, NULL, (void *(*)(void *))pause, NULL);"),
        r"reopen .* left 11 threads running",
    ),
    "leaks memory": (("/* at open */", "void *volatile lost = malloc(50000);"), r"reopen .* left 5\d{5} bytes"),
    "never opens": (("/* at open */", "return HWT_WRONG_DEVICE;"), r"start dev\.state is error, and does not turn on"),
    "crashes": (("/* at a self-test */", "abort();"), r"crash "),
}  # fmt: skip

# The same for shipped drivers, whose kinds of hardware the sound one lacks: the driver, its file, and the change.
MUTANTS = {
    "write at close": (
        "vmic4116", "devices/vmic4116/driver.c",
        ("HWT_DRIVER(", "static void zero(hwt_io *io) { hwt_regs_write16(io, 0, 0, 0x8000); }"
         " HWT_DRIVER(.close = zero, "),
        r"stop written unasked: dev\.sim\.ch0 went from 0\.1\d* V to 0 V",
    ),
    "write that fails in silence": (
        "vmic4116", "devices/vmic4116/driver.c",
        ("HWT_TRY(check_board(io, &control));\n"
         "    HWT_TRY(hwt_regs_write16(io, 0, 2 * hwt_io_index(io), (uint16_t)code));",
         "hwt_regs_write16(io, 0, 2 * hwt_io_index(io), (uint16_t)code);"),
        r"mute dev\.ch0 says that it set .* though the hardware is mute",
    ),
    "swapped words": (
        "vmic1182", "devices/vmic1182/driver.c", ("words[WORDS - 1 - i]", "words[i]"), r"read dev\.word0 shows",
    ),
    "wrong terminal": (
        "demo-timing", "devices/demo-timing/driver.c", ("| event->terminal,", "| (event->terminal ^ 1),"),
        r"event dev\.event0\.enabled is set, but dev\.sim\.out0 does not turn true",
    ),
    "bridge that mixes its ports up": (
        "vmic6016", "buses/serial/vmic6016/driver.c", ("(2 * port + receiving)", "(2 * (port % 8) + receiving)"),
        r"(start|read) last\.",
    ),
    "description that ignores its ID": (
        "registers", "devices/registers/driver.c", ("? check_id(io, id) : HWT_OK", "? HWT_OK : HWT_OK"),
        r"garble dev\.level shows 1515870810 as good",
    ),
}  # fmt: skip


JUMPERED = """devices = ( { name = "crate"; driver = "vme-user"; devices = (
    { name = "dac"; driver = "vmic4116"; sim = { coding = "twos_complement"; };
      banks = ( { space = "A16"; base = 0; size = 0x20; } ); } ); } );"""


@pytest.fixture(scope="module")
def broken(tmp_path_factory):
    folders = {name: tmp_path_factory.mktemp("plugins") for name in [*FLAWS, *MUTANTS, "sound", "blank", "jumpered"]}
    for flaw, (change, _) in FLAWS.items():
        build_sound(folders[flaw], change)
    for flaw, (driver, file, change, _) in MUTANTS.items():
        beside = [path for path in (ROOT / file).parent.glob("*.c") if path.name not in ("driver.c", "model.c")]
        compile_plugin(folders[flaw], driver, ROOT / file, change, beside)
    build_sound(folders["sound"])
    build_sound(folders["blank"], model=("HWT_CHANNELS(channels), ", ""))
    (folders["jumpered"] / "lab.cfg").write_text(JUMPERED)

    def run(name):
        if name == "jumpered":
            return verify("vmic4116", "--config", folders[name] / "lab.cfg")
        return verify(MUTANTS[name][0] if name in MUTANTS else "sound", plugins=folders[name])

    return side_by_side(run, list(folders))


def test_the_sound_driver_passes_and_its_unmodelled_channel_is_named(broken):
    result = broken["sound"]
    assert (result.returncode, lines(result, "FAILED")) == (0, [])
    assert re.search(r"unchecked channel +no counterpart in the model \(1\):\n +dev\.ramp\.unmodelled\n", result.stdout)
    assert "sound: passed. 5 of 6 channels compared" in result.stdout


@pytest.mark.parametrize("flaw", [*FLAWS, *MUTANTS])
def test_a_broken_driver_fails_for_the_right_reason(broken, flaw):
    result = broken[flaw]
    reason = {**FLAWS, **MUTANTS}[flaw][-1]
    failures = lines(result, "FAILED")
    assert (result.returncode, result.stderr) == (1, "")
    assert any(re.match(reason, line) for line in failures), failures
    assert ": passed" not in result.stdout


# ---- The command ----


def test_a_run_that_compares_nothing_is_no_pass(broken):
    result = broken["blank"]
    assert (result.returncode, lines(result, "FAILED")) == (1, [])
    assert "sound: NOT VERIFIED. 0 of 6 channels compared" in result.stdout
    assert "dev.in{0..1} dev.out{0..1} dev.mode dev.ramp.unmodelled" in result.stdout


def test_a_config_gives_the_device_but_its_own_writes_and_adapters_are_left_out(tmp_path):
    config = tmp_path / "lab.cfg"
    config.write_text("""
        adapters = ( { driver = "no-such-adapter"; } );
        devices = ( { name = "crate"; driver = "vme-user"; enabled = false; devices = (
          { name = "dac"; driver = "vmic4116"; coding = "twos_complement"; recover = "manual"; restore = true;
            banks = ( { space = "A16"; base = "${BASE}"; size = 0x20; } ); init = ( { channel = "ch1"; value = 1; } );
            channels = ( { name = "ch0"; unit = "A"; scale = -12.5; offset = 3; min = 0; safe = 0; } ); },
          { name = "second"; driver = "vmic4116"; banks = ( { space = "A16"; base = 0x80; size = 0x20; } ); } ); } );
    """)
    result = verify("vmic4116", "--config", config, "--macro", "BASE=0x40")
    assert (result.returncode, result.stderr, lines(result, "FAILED")) == (0, "", [])
    assert any(line.startswith("write dac.ch0: 7 values from 0 to 128 A") for line in lines(result, "ok"))
    assert "second" not in result.stdout


def test_a_board_that_is_jumpered_otherwise_than_its_config_says_fails(broken):
    result = broken["jumpered"]
    assert result.returncode == 1
    assert re.match(r"write dac\.ch0 was asked for 2\.3\d* V .* the model has -7\.6\d* V", lines(result, "FAILED")[0])


def test_a_driver_whose_example_does_not_load_is_told_what_was_tried(tmp_path):
    build_sound(tmp_path, model=('.name = "sound", ', '.name = "sound", .example = "colour = 1;", '))
    result = verify("sound", plugins=tmp_path)
    assert (result.returncode, result.stdout) == (1, "")
    assert re.search(r"use --config.*driver = \"sound\";\s+colour = 1;.*line 2: .*colour", result.stderr, re.DOTALL)


@pytest.mark.parametrize(
    "arguments, status, message",
    [
        (["no-such-driver"], 1, "unknown plugin 'no-such-driver'"),
        (["no-such-driver"], 1, "not installed, give --config"),
        (["rest"], 1, "'rest' is no driver"),
        (["prng"], 1, "driver 'prng' has no model"),
        (["julabo", "--config", ROOT / "conf" / "hall-a.cfg"], 1, "has no device with the driver 'julabo'"),
        (["ls450", "--config", "no-such.cfg"], 1, "no-such.cfg"),
        (["ls450", "--macro", "X"], 2, "--macro needs NAME=VALUE"),
        ([], 2, "too few arguments"),
    ],
)
def test_what_cannot_be_verified_is_an_error(arguments, status, message):
    result = hwtree("verify", *arguments)
    assert (result.returncode, result.stdout) == (status, "")
    assert message in result.stderr
