"""Every fenced block of the manual is tested as its label says; docs/contributing.md lists the labels."""

import functools
import hashlib
import json
import re
import shutil
import ssl
import subprocess
import urllib.error
import urllib.request
from pathlib import Path

import pytest
from epics_support import TEST_PLUGINS
from firmware_support import IMAGE
from install_support import run
from manual import BLOCKS, DOCS, EXAMPLES, FENCED, PAGES, blocks, blocks_in, rows, sections
from support import BUILD, HWTREE, PATIENCE, hwtree, wait_for

# What the fragments may refer to.
DEVICES = """devices = (
  { name = "adc"; driver = "soft"; channels = ( { name = "ch3"; value = 1.5; } ); },
  { name = "magnet"; driver = "soft"; channels = ( { name = "trim"; value = 0; } ); },
  { name = "supply"; driver = "soft"; channels = ( { name = "setpoint"; value = 0; } ); } );"""
SECRET = "a-secret-that-is-long-enough"
FILES = {
    "tokens": f"shift {SECRET} write:*\n",
    "sums.db": 'record(calc, "$(P)sum") { field(INPA, "$(P)adc:ch3 CP") field(CALC, "A+1") }\n',
    "magnet.db": 'record(ai, "$(P)$(M)") { field(DTYP, "hwtree") field(INP, "@adc.ch3") }\n',
    "site.acf": "ASG(DEFAULT) { RULE(1, WRITE) }\nASG(experts) { RULE(1, READ) }\n",
}


def on_bridge(keys, devices):
    return f'devices = ( {{ name = "bridge"; {keys} devices = ( {devices} ); }} );'


def on_line(device):
    return on_bridge('driver = "tcp"; endpoint = "127.0.0.1:1";', device)


def in_text_channel(block):
    others = "".join(f', {{ name = "{name}"; }}' for name in sorted(set(re.findall(r"%\((\w+)\)", block.text))))
    return on_line(f'{{ name = "t"; driver = "text"; channels = ( {{ name = "x"; {block.text} }} {others} ); }}')


def description_name(block):
    """A description is saved under the last file name that its page gives before it."""
    return re.findall(r"`([\w-]+)\.cfg`", block.before)[-1]


def using_description(block):
    return 'plugin_path = [ "." ];' + on_line(f'{{ name = "it"; driver = "{description_name(block)}"; }}')


# For each label, the config that holds the block or uses its file.
CONFIGS = {
    "cfg": lambda block: block.text,
    "cfg top": lambda block: block.text + DEVICES,
    "cfg devices": lambda block: f"devices = ( {block.text} );",
    "cfg adapters": lambda block: f"{DEVICES} adapters = ( {block.text} );",
    "cfg on-modbus": lambda block: on_bridge('driver = "modbus-tcp"; endpoint = "127.0.0.1:1";', block.text),
    "cfg on-mmio": lambda block: on_bridge('driver = "mmio"; path = "card";', block.text),
    "cfg text-channel": in_text_channel,
    "cfg description": using_description,
    "db": lambda _: DEVICES + 'adapters = ( { driver = "epics"; prefix = "P:"; databases = [ "example.db" ]; } );',
    "tokens": lambda _: DEVICES + 'adapters = ( { driver = "rest"; tokens = "example.tokens"; } );',
}
VERBATIM = {"c", "cfg excerpt"}
NOT_RUN = {"sh", "console", "text", "mermaid", "streamdevice"}
LABELS = {*CONFIGS, *VERBATIM, "cmake", "xml", *NOT_RUN}


def mislabelled(block):
    is_code = re.search(r"\b\w+ = [^\n]*;|^#include|\bhwt_\w+\(.*;", block.text, re.MULTILINE)
    return block.label not in LABELS or bool(is_code and block.label in NOT_RUN - {"streamdevice"})


def test_every_block_has_a_label_that_fits():
    assert [str(block) for block in BLOCKS if mislabelled(block)] == []
    for page in PAGES:
        outside = FENCED.sub("", page.read_text())
        assert not re.search(r"```|~~~|\n\n {4}\S", outside), f"{page.name} has an open fence or an indented block"
    listed = rows(sections((DOCS / "contributing.md").read_text(), "##")["Examples in the manual"])
    assert {label for row in listed for label in re.findall("`(.*?)`", row[0])} == LABELS


@pytest.mark.parametrize("page", ["```\nwords\n```\n", "  ~~~conf\n  x\n  ~~~\n", "```text\npoll = 1;\n```\n"])
def test_a_block_cannot_slip_past(page):
    assert [mislabelled(block) for block in blocks_in("new.md", page)] == [True]


def lay_out_files(block, folder):
    for name, text in FILES.items():
        (folder / name).write_text(text)
    for other in BLOCKS:
        if (other.page, other.label) == (block.page, "cfg description"):
            (folder / f"{description_name(other)}.cfg").write_text(other.text)
    (folder / f"example.{block.label}").write_text(block.text.replace("SECRET", SECRET))
    (folder / "firmware").mkdir()
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc", "-keyout", "server.key"]
    subject = ["-subj", "/CN=hwtree", "-addext", "subjectAltName=IP:127.0.0.1"]
    run("openssl", "req", "-x509", *key, *subject, "-out", "server.pem", cwd=folder)
    for secret in ("tokens", "example.tokens", "server.key"):
        if (folder / secret).exists():
            (folder / secret).chmod(0o600)


def is_ready(server, folder):
    trusting = urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=folder / "server.pem"))
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), trusting)
    try:
        opener.open(f"{server.url}/readyz", timeout=PATIENCE).close()
    except urllib.error.HTTPError as error:
        assert error.code == 503
        return False
    return True


@pytest.mark.parametrize("block", blocks(*CONFIGS), ids=str)
def test_a_config_passes_the_check_and_comes_on_in_simulation(block, serve, tmp_path):
    lay_out_files(block, tmp_path)
    config = tmp_path / "tree.cfg"
    config.write_text(CONFIGS[block.label](block))
    result = hwtree("check", config)
    no_mistake = "^note: |Channel Access carries only under the name"
    findings = [line for line in result.stderr.splitlines() if not re.search(no_mistake, line)]
    assert (result.returncode, findings) == (0, [])
    server = serve(config, "--simulate")
    wait_for(lambda: is_ready(server, tmp_path), "every device to be on")


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    """Each project that the manual starts with `hwtree new`. test_new.py builds and runs every kind."""
    folder = tmp_path_factory.mktemp("generated")
    manual = "".join(page.read_text() for page in PAGES)
    for kind, name in set(re.findall(r"hwtree new ([a-z]+) ([a-z][\w-]*)", manual)):
        (folder / kind).mkdir(exist_ok=True)
        run(HWTREE, "new", kind, name, cwd=folder / kind)
    return [file.read_text() for file in folder.rglob("*.*")]


@functools.cache
def compiled_and_examples():
    compiled = {Path(entry["file"]) for entry in json.loads((BUILD / "compile_commands.json").read_text())}
    return [file.read_text() for file in {*compiled, *EXAMPLES.glob("*.cfg")} if file.exists()]


@pytest.mark.parametrize("block", blocks(*VERBATIM), ids=str)
def test_an_excerpt_is_verbatim_from_a_tested_file(block, generated):
    assert any(f"\n{block.text}" in f"\n{text}" for text in [*generated, *compiled_and_examples()]), block.text


@pytest.mark.parametrize("block", blocks("cmake"), ids=str)
def test_a_cmake_file_builds_its_plugin(block, tmp_path):
    (name, driver), (_, model) = re.findall(r"hwtree_plugin\((\S+) (\S+)\)", block.text)
    run(HWTREE, "new", "device", name, cwd=tmp_path)
    shutil.copy(tmp_path / name / "driver.c", tmp_path / driver)
    shutil.copy(tmp_path / name / "model.c", tmp_path / model)
    head = "cmake_minimum_required(VERSION 3.22)\nproject(example C)\nfind_package(hwtree REQUIRED)\n"
    (tmp_path / "CMakeLists.txt").write_text(block.text if "project(" in block.text else head + block.text)
    run("cmake", "-B", "build", f"-DCMAKE_PREFIX_PATH={BUILD}", cwd=tmp_path)
    run("cmake", "--build", "build", cwd=tmp_path)
    assert "sim.temperature" in run(HWTREE, "drivers", name, env={"HWTREE_PLUGIN_PATH": str(tmp_path / "build")})


@pytest.mark.parametrize("block", blocks("xml"), ids=str)
def test_a_meta_information_file_verifies_its_image(block, serve, tmp_path):
    (tmp_path / re.search(r'image="(.*?)"', block.text)[1]).write_bytes(IMAGE)
    (tmp_path / "meta.xml").write_text(re.sub("[0-9a-f]{64}", hashlib.sha256(IMAGE).hexdigest(), block.text))
    board = 'devices = ( { name = "board"; driver = "flashable"; } );'
    server = serve(f'{TEST_PLUGINS} firmware = {{ sources = [ "." ]; }}; {board}')
    server.wait_until_on()
    result = server.client("firmware", "board", tmp_path / "meta.xml", "--dry-run")
    assert result.returncode == 0, result.stderr
    server.wait_for_value("board.sys.firmware.stage", "verified")


@pytest.mark.parametrize("block", blocks("sh"), ids=str)
def test_a_shell_block_names_only_commands_and_options_that_exist(block):
    subprocess.run(["bash", "-n"], input=block.text, text=True, check=True)
    for command, rest in re.findall(r"(?:^|&& |bin/)hwtree ([a-z]+)([^#&|\n]*)", block.text, re.MULTILINE):
        usage = run(HWTREE, command, "--help")
        assert set(re.findall(r"--[\w-]+", rest)) <= set(re.findall(r"--[\w-]+", usage))
