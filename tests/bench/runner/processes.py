"""Running the benchmark programs, and the servers that they measure."""

import contextlib
import ctypes
import http.client
import os
import re
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("HWTREE_BUILD", ROOT / "build")).resolve()
PROGRAMS = BUILD / "tests" / "bench"
HWTREE = BUILD / "bin" / "hwtree"
PATIENCE = 120
LONGEST_RUN = 900
IS_SPOILED = "BENCH_SPOIL" in os.environ

Figures = dict[str, float]
Result = TypeVar("Result")


class Failure(Exception):
    """A workload gave a wrong result, or could not run."""


def expect(condition: object, what: str) -> None:
    if not condition:
        raise Failure(f"wrong result: {what}")


def wait_for(condition: Callable[[], Result], what: str) -> Result:
    limit = time.monotonic() + PATIENCE
    while not (result := condition()):
        if time.monotonic() > limit:
            raise Failure(f"gave up waiting for {what}")
        time.sleep(0.01)
    return result


class Process:
    def __init__(self, popen: subprocess.Popen[str], log_path: Path) -> None:
        self.popen = popen
        self.log_path = log_path

    @property
    def log(self) -> str:
        return self.log_path.read_text(errors="replace")

    def failure(self) -> Failure:
        last_lines = "\n".join(self.log.splitlines()[-10:])
        return Failure(f"{Path(self.popen.args[0]).name} ended with status {self.popen.returncode}:\n{last_lines}")

    def wait_until(self, condition: Callable[[], Result], what: str) -> Result:
        def holds() -> Result:
            has_ended = self.popen.poll() is not None
            if not (result := condition()) and has_ended:
                raise self.failure()
            return result

        return wait_for(holds, what)

    def wait_for_log(self, pattern: str) -> re.Match[str]:
        return self.wait_until(lambda: re.search(pattern, self.log), f"'{pattern}' from {self.popen.args[0]}")

    def finish(self) -> Figures:
        """Waits for a clean end, and gives the lines of "NAME NUMBER"."""
        try:
            status = self.popen.wait(LONGEST_RUN)
        except subprocess.TimeoutExpired:
            raise Failure(f"{self.popen.args[0]} did not end") from None
        if status != 0:
            raise self.failure()
        lines = re.findall(r"^([a-z][\w.]*) (\d[\d.e+-]*)$", self.log, re.MULTILINE)
        return {name: float(number) for name, number in lines if name != "ready"}

    def cpu_seconds(self) -> float:
        clock = ctypes.c_int()
        if ctypes.CDLL(None).clock_getcpuclockid(self.popen.pid, ctypes.byref(clock)) != 0:
            raise self.failure()
        return time.clock_gettime(clock.value)


@contextlib.contextmanager
def started(*command: object) -> Iterator[Process]:
    with tempfile.NamedTemporaryFile() as log:
        try:
            popen = subprocess.Popen(list(map(str, command)), stdin=subprocess.PIPE, stdout=log, stderr=log, text=True)
        except FileNotFoundError:
            raise Failure(f"there is no {command[0]}; run tools/setup") from None
        with popen:
            try:
                yield Process(popen, Path(log.name))
            finally:
                popen.terminate()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    popen.wait(PATIENCE)
                popen.kill()


def run(*command: object) -> Figures:
    with started(*command) as process:
        return process.finish()


def output(*command: object) -> str:
    with started(*command) as process:
        process.finish()
        return process.log.strip()


@contextlib.contextmanager
def served(config: Path, *arguments: str) -> Iterator[tuple[Process, int]]:
    """`hwtree run` with every device on, and its HTTP port."""
    with started(HWTREE, "run", config, "--listen", "127.0.0.1:0", *arguments) as server:
        port = int(server.wait_for_log(r"listening on http://127\.0\.0\.1:(\d+)\D").group(1))
        server.wait_for_log("hwtree: running")
        server.wait_until(lambda: is_ready(port), "every device to be on")
        yield server, port
        server.popen.terminate()
        server.finish()


def is_ready(port: int) -> bool:
    return not re.search(rb'"state":"(?!on")', request(port, "GET", "/api/v1/devices"))


def request(port: int, method: str, path: str, body: str | None = None) -> bytes:
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)) as connection:
        connection.request(method, path, body, {"Content-Type": "application/json"} if body else {})
        response = connection.getresponse()
        content = response.read()
    expect(response.status == 200, f"{method} {path} gave {response.status}: {content!r}")
    return content


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
