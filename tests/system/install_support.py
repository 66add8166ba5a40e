"""Using an installed hwtree."""

import os
import re
import subprocess
from pathlib import Path

import pytest
from support import PATIENCE, Server, wait_for

JOBS = str(len(os.sched_getaffinity(0)))


def run(*command, env=None, **options):
    """Gives the output of a command that must succeed."""
    variables = {**os.environ, "LC_ALL": "C", **(env or {})}
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=variables, **options)
    assert result.returncode == 0, f"{command}\n{result.stdout}{result.stderr}"
    return result.stdout


def library_folder(prefix):
    (library,) = prefix.glob("lib*/**/libhwtree.so.0")
    return library.parent


def binaries(folder):
    files = [path for path in folder.rglob("*") if path.is_file() and not path.is_symlink()]
    return [path for path in files if path.read_bytes().startswith(b"\x7fELF")]


def commands(program):
    return re.findall(r"^  (\w+) ", run(program, "--help"), re.MULTILINE)


class InstalledServer(Server):
    def __init__(self, prefix, log_path, *arguments):
        self.launch([prefix / "bin" / "hwtree", "run", *arguments, "--listen", "127.0.0.1:0"], log_path, None, "/")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        assert self.stop() == 0, self.log


def mapped_files(process):
    return {Path(name) for name in re.findall(r" (/.*)", Path(f"/proc/{process.pid}/maps").read_text())}


def check_hall_a(prefix, log_path, ca, pva):
    """The installed example runs over HTTP, Channel Access and pvAccess, on what the prefix holds."""
    config = prefix / "share" / "hwtree" / "conf" / "hall-a.cfg"
    with InstalledServer(prefix, log_path, config, "--simulate", "--macro", f"HWTREE_PREFIX={ca.prefix}") as server:
        server.wait_until_running()
        server.wait_until_on()
        server.put("adc0.sim.ch3", 1.5)
        volts = pytest.approx(1.5, abs=0.01)
        server.wait_for_value("adc0.ch3", volts)
        ca.wait_for_value("adc0:ch3", volts)
        wait_for(lambda: pva.get(f"{ca.prefix}adc0:ch3", timeout=PATIENCE).value == volts, "pvAccess to follow")
        ca.put("dac16:ch0", 2.5)
        server.wait_for_value("dac16.sim.ch0", pytest.approx(2.5, abs=0.01))
        assert server.raw("GET", "/")[0] == 200
        own = {path for path in mapped_files(server.process) if re.match("libhwtree|libdbCore|libpvxs", path.name)}
        assert len(own) >= 5 and all(path.is_relative_to(prefix) for path in own), own
