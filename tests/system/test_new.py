"""`hwtree new`, as someone uses it who has an installed hwtree and no checkout."""

import os
import re
import resource
import subprocess

import pytest
from support import BUILD, ROOT, Server, hwtree, wait_for

KINDS = ["text", "registers", "device", "bridge", "daq", "timing", "adapter"]
SYSTEM_PATH = "/usr/bin:/bin"

# For each kind: a value to set, and a channel that follows it.
EFFECTS = {
    "text": ("my-own.sim.temperature", 33.5, "my-own.temperature"),
    "registers": ("my-own.setpoint", 12.5, "my-own.sim.setpoint"),
    "device": ("my-own.setpoint", 42.5, "my-own.sim.setpoint"),
    "bridge": ("my-own-b.sim.reading", 0.125, "my-own-b.reading"),
    "daq": ("my-own.sim.ai.ch1.value", -2.5, "my-own.ai.ch1.value"),
    "timing": ("my-own.gate.enabled", True, "my-own.out0"),
    "adapter": ("demo.level", 7.25, "demo.level"),
}

# For each kind: a slip, which still builds and loads, and the tests that must notice it.
SLIPS = {
    "text": ("driver/my-own.cfg", "SETP %.2f", "SET %.2f", {"behaviour"}),
    "registers": ("driver/my-own.cfg", "at = 4", "at = 5", {"behaviour"}),
    "device": ("driver.c", '"TEMP?"', '"SETP?"', {"behaviour", "conformance"}),
    "bridge": ("driver.c", "PORT_STRIDE = 0x10", "PORT_STRIDE = 0x00", {"behaviour"}),
    "daq": ("driver.c", "FIFO, 2, samples", "FIFO - INPUT_STRIDE * line.number, 2, samples", {"behaviour"}),
    "timing": ("driver.c", "event->level,", "!event->level,", {"behaviour"}),
    "adapter": ("adapter.c", "sample->value.f", "-sample->value.f", {"behaviour"}),
}


def shell(command, folder, prefix=None):
    """Runs with no variable but PATH."""
    path = f"{prefix}/bin:{SYSTEM_PATH}" if prefix else SYSTEM_PATH
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "timeout": 600}
    return subprocess.run(command, shell=True, cwd=folder, env={"PATH": path}, **options)


def succeed(command, folder, prefix=None):
    result = shell(command, folder, prefix)
    assert result.returncode == 0, result.stdout
    return result.stdout


def outcomes(output):
    return dict(re.findall(r"Test +#\d+: (\w+) \.+\W*(Passed|Failed)", output))


class ProjectServer(Server):
    def __init__(self, prefix, project):
        command = [prefix / "bin" / "hwtree", "run", f"{project.name}.cfg", "--simulate", "--listen", "127.0.0.1:0"]
        self.launch(command, project / "server.log", None, cwd=project)


@pytest.fixture(scope="module", params=KINDS)
def built(request, installed, tmp_path_factory):
    """The kind, its folder, and the output of the steps that the command printed."""
    folder = tmp_path_factory.mktemp("with a blank")
    steps = re.findall(r"^  (.*)", succeed(f"hwtree new {request.param} my-own", folder, installed), re.MULTILINE)
    assert steps[2:] == ["hwtree run my-own.cfg --simulate"]
    return request.param, folder / "my-own", succeed(" && ".join(steps[:2]), folder, installed)


def test_untouched_it_builds_and_passes(built):
    kind, _, output = built
    tests = ["behaviour"] if kind == "adapter" else ["behaviour", "conformance"]
    assert outcomes(output) == dict.fromkeys(tests, "Passed")
    assert "warning" not in output.lower()


def test_untouched_it_runs_in_simulation(built, installed):
    kind, project, _ = built
    cause, value, effect = EFFECTS[kind]
    server = ProjectServer(installed, project)
    try:
        server.wait_until_running()
        server.wait_until_on()
        if kind == "timing":
            server.put("my-own.gate.delay", 1)
        server.put(cause, value)
        server.wait_for_value(effect, pytest.approx(value))
        if kind == "adapter":
            samples = project / "build" / "samples.csv.simulated"
            wait_for(lambda: ",demo.level,7.25,ok\n" in samples.read_text(), "the sample in the file")
            assert not samples.with_suffix("").exists()
    finally:
        assert server.stop() == 0, server.log
    assert not re.search(" (warning|error)[ :]", server.log)


def test_its_tests_fail_after_a_slip(built, installed):
    kind, project, _ = built
    name, right, wrong, noticing = SLIPS[kind]
    text = (project / name).read_text()
    assert text.count(right) == 1
    (project / name).write_text(text.replace(right, wrong))
    try:
        result = shell(
            f"cmake --build build && ctest --test-dir build -j2 -R '{'|'.join(noticing)}'", project, installed
        )
    finally:
        (project / name).write_text(text)
        succeed("cmake --build build", project, installed)
    assert outcomes(result.stdout) == dict.fromkeys(noticing, "Failed"), result.stdout


def test_the_two_channel_driver_has_at_most_30_lines_of_code(tmp_path):
    assert hwtree("new", "device", "x", cwd=tmp_path).returncode == 0
    code = re.sub(r"/\*.*?\*/", "", (tmp_path / "x" / "driver.c").read_text(), flags=re.DOTALL)
    assert code.count(".type = ") == 2
    assert len([line for line in code.splitlines() if line.strip()]) <= 30


@pytest.mark.parametrize("kind", KINDS)
def test_no_placeholder_or_prefix_is_left_and_what_is_made_up_says_so(kind, installed, tmp_path):
    succeed(f"hwtree new {kind} x", tmp_path, installed)
    files = {path: path.read_text() for path in (tmp_path / "x").rglob("*") if path.is_file()}
    assert {"x.cfg", "test.c", "CMakeLists.txt"} < {path.name for path in files}
    for path, text in files.items():
        assert "my-plugin" not in path.name + text
        assert str(installed) not in text
        if path.name in ("driver.c", "model.c") or path.parent.name == "driver":
            assert "IMAGINARY" in text.splitlines()[0]


@pytest.mark.parametrize("other", [None, BUILD])
def test_a_command_that_is_not_the_one_on_the_path_leads_cmake_to_its_prefix(other, installed, tmp_path):
    succeed(f"{installed}/bin/hwtree new text far && cd far && cmake -B build", tmp_path, other)
    assert f"hwtree_DIR:PATH={installed}/" in (tmp_path / "far" / "build" / "CMakeCache.txt").read_text()


def test_it_works_against_a_build_folder_and_in_one_of_any_name(tmp_path):
    steps = "cmake -B ../other && cmake --build ../other && ctest --test-dir ../other --output-on-failure"
    output = succeed(f"hwtree new daq near && cd near && {steps}", tmp_path, BUILD)
    assert outcomes(output) == {"behaviour": "Passed", "conformance": "Passed"}


@pytest.mark.parametrize("kind, name", [("device", "heater"), ("text", "oven")])
def test_installing_it_makes_it_a_driver_like_any_other(kind, name, installed, tmp_path):
    succeed(f"cp -a {installed} prefix", tmp_path)
    steps = f"hwtree new {kind} {name} && cd {name} && cmake -B build && cmake --build build && cmake --install build"
    succeed(f"{steps} && cd .. && rm -r {name}", tmp_path, tmp_path / "prefix")
    assert "An imaginary heater" in succeed(f"hwtree drivers {name}", tmp_path, tmp_path / "prefix")


@pytest.mark.parametrize("name", ["X", "a_b-9", "my-plugin-2", "hwtree", "build", "state", "VERSION", "n" * 48])
def test_unusual_names_work(name, installed, tmp_path):
    steps = f"cd {name} && cmake -B build && cmake --build build && ctest --test-dir build -R behaviour"
    assert outcomes(succeed(f"hwtree new text {name} && {steps}", tmp_path, installed)) == {"behaviour": "Passed"}


@pytest.mark.parametrize("name", ["", "9lives", "-x", "a.b", "a/b", "../up", "a b", 'a"', "größe", "n" * 49])
def test_a_bad_name_is_wrong_usage(name, tmp_path):
    result = hwtree("new", "device", name, cwd=tmp_path)
    assert (result.returncode, result.stdout, os.listdir(tmp_path)) == (2, "", [])
    assert f"'{name}' is no name" in result.stderr


def test_an_unknown_kind_is_answered_with_the_known_ones(tmp_path):
    result = hwtree("new", "all", "x", cwd=tmp_path)
    assert (result.returncode, os.listdir(tmp_path)) == (2, [])
    assert re.findall(r"^  (\w+) ", result.stderr, re.MULTILINE) == KINDS


@pytest.mark.parametrize("name", ["ls450", "julabo", "tcp", "rest"])
def test_the_name_of_a_shipped_plugin_is_refused(name, tmp_path):
    result = hwtree("new", "device", name, cwd=tmp_path)
    assert (result.returncode, os.listdir(tmp_path)) == (1, [])
    assert f"there is a plugin '{name}' already" in result.stderr


def test_whatever_has_the_name_is_left_alone(tmp_path):
    (tmp_path / "full").mkdir()
    (tmp_path / "full" / "driver.c").write_text("mine")
    (tmp_path / "empty").mkdir()
    (tmp_path / "file").write_text("mine")
    (tmp_path / "link").symlink_to("nowhere")
    before = sorted(tmp_path.rglob("*"))
    for name in ("full", "empty", "file", "link"):
        result = hwtree("new", "device", name, cwd=tmp_path)
        assert (result.returncode, result.stdout) == (1, "")
        assert f"'{name}' exists already" in result.stderr
    assert sorted(tmp_path.rglob("*")) == before
    assert (tmp_path / "full" / "driver.c").read_text() == (tmp_path / "file").read_text() == "mine"


def test_a_write_that_fails_after_others_leaves_nothing(tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    result = hwtree("new", "text", "x", cwd=tmp_path, preexec_fn=limit_files)
    assert (result.returncode, result.stdout, os.listdir(tmp_path)) == (1, "", [])
    assert "cannot write x/testing.h: File too large" in result.stderr


@pytest.mark.parametrize(
    "page, kind, name",
    [
        ("new.md", "device", "heater"),
        ("plugins.md", "device", "heater"),
        ("bridges.md", "bridge", "duo"),
        ("adapters.md", "adapter", "logger"),
        ("bus-types.md", "bridge", "paged"),
    ],
)
def test_each_example_in_the_manual_is_from_a_file_that_the_tests_run(page, kind, name, tmp_path):
    assert hwtree("new", kind, name, cwd=tmp_path).returncode == 0
    files = [*(tmp_path / name).iterdir(), *(ROOT / "docs" / "examples").glob("*.*")]
    blocks = re.findall(r"^```(\w*)[^\n]*\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.MULTILINE | re.DOTALL)
    assert blocks
    for language, block in blocks:
        if language == "sh":
            assert block.startswith(f"hwtree new {kind} {name} && cd {name}\n")
        else:
            assert any(block in file.read_text() for file in files), block
