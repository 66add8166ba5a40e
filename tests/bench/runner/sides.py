"""The sides that need more than one program: each runs once, checks its results and gives its figures."""

import contextlib
import json
import math
import os
import re
import shutil
import socket
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from .processes import (
    BUILD,
    HWTREE,
    IS_SPOILED,
    LONGEST_RUN,
    PATIENCE,
    PROGRAMS,
    ROOT,
    Figures,
    Process,
    expect,
    free_port,
    output,
    request,
    run,
    served,
    started,
)

CHANNEL = 32
CHANNEL_PATH = f"/api/v1/channels/s.ch{CHANNEL}"
CONNECTIONS = 16
EVENT_RATE = 10
CHANNELS_IN_A_DEVICE = 10


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="hwtree-bench-") as folder:
        yield Path(folder)


@contextlib.contextmanager
def served_source(channels: int) -> Iterator[tuple[Process, int]]:
    with scratch_folder() as folder:
        (folder / "source.cfg").write_text(
            f'plugin_path = [ "{BUILD / "lib" / "hwtree-bench"}" ];'
            f'devices = ({{ name = "s"; driver = "bench-source"; count = {channels}; }});'
        )
        with served(folder / "source.cfg") as server_and_port:
            yield server_and_port


def wrk_command(port: int, seconds: float) -> list[object]:
    options = ["-t1", f"-c{CONNECTIONS}", f"-d{math.ceil(seconds)}s", f"--timeout={PATIENCE}s"]
    return ["wrk", *options, "-s", Path(__file__).with_name("summary.lua"), f"http://127.0.0.1:{port}{CHANNEL_PATH}"]


def reply_size(port: int, body: bytes) -> int:
    """With its headers, on a connection that stays open."""
    with socket.create_connection(("127.0.0.1", port), PATIENCE) as link, link.makefile("rb") as reply:
        link.sendall(f"GET {CHANNEL_PATH} HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\n\r\n".encode())
        size = 0
        while (line := reply.readline()).strip():
            size += len(line)
        expect(reply.read(len(body)) == body, "the body has changed")
        return size + len(line) + len(body)


def request_rate(port: int, body: bytes, seconds: float) -> Figures:
    """Looking into every reply would make wrk the bottleneck. So it counts their statuses and bytes."""
    size = reply_size(port, body)
    summary = run(*wrk_command(port, seconds))
    expect(summary["errors"] == 0, f"wrk counted {summary['errors']:.0f} errors")
    unfinished = summary["bytes"] - summary["requests"] * size
    expect(0 <= unfinished <= CONNECTIONS * size, f"the replies did not all have {size} bytes")
    expect(request(port, "GET", CHANNEL_PATH) == body, "the body has changed")
    return {"value": summary["requests"] / summary["microseconds"] * 1e6}


def channel_body(port: int) -> bytes:
    body = request(port, "GET", CHANNEL_PATH)
    sample = json.loads(body)
    expect((sample["value"], sample["severity"]) == (CHANNEL, "ok"), body.decode())
    return body


def http_get(seconds: float) -> Figures:
    with served_source(64) as (_, port):
        return request_rate(port, channel_body(port), seconds)


def nginx_get(seconds: float) -> Figures:
    with served_source(64) as (_, port):
        body = channel_body(port)
    nginx = shutil.which("nginx", path=f"{ROOT / 'build/venv/bin'}:{os.environ['PATH']}:/usr/sbin") or "nginx"
    port = free_port()
    with scratch_folder() as folder:
        file = folder / CHANNEL_PATH.lstrip("/")
        file.parent.mkdir(parents=True)
        file.write_bytes(body)
        temporary = "".join(f"{use}_temp_path .;" for use in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        # With no master the one process is the worker. Only root may name a user, and would else give away the folder.
        (folder / "nginx.conf").write_text(
            f"daemon off; master_process off; pid nginx.pid; {'user root;' if os.geteuid() == 0 else ''} events {{}}"
            f"http {{ {temporary} access_log off; keepalive_requests 2000000000; open_file_cache max=16;"
            f"default_type application/json; server {{ listen 127.0.0.1:{port}; root .; }} }}"
        )
        with started(nginx, "-p", folder, "-c", "nginx.conf", "-e", "stderr") as server:
            server.wait_until((folder / "nginx.pid").exists, "nginx to listen")
            return request_rate(port, body, seconds)


def http_events(clients: int, channels: int, seconds: float) -> Figures:
    scans = math.ceil(seconds * EVENT_RATE)
    with (
        served_source(channels) as (server, port),
        started(PROGRAMS / "bench-watchers", port, clients, channels, scans) as watchers,
    ):
        watchers.wait_for_log("ready")
        cpu_before, start = server.cpu_seconds(), time.monotonic()
        message = {"message": "RUN", "id": "bench", "parameters": [str(scans), str(1 / EVENT_RATE)]}
        request(port, "POST", "/api/v1/devices/s/messages", json.dumps(message))
        samples = watchers.finish()["samples"]
        cpu, elapsed = server.cpu_seconds() - cpu_before, time.monotonic() - start
    return {
        "value": cpu / elapsed,
        "delivered": 100 * samples / (clients * channels * scans),
        "cores_for_all": cpu / samples * clients * channels * EVENT_RATE,
    }


def latency_under_load(kind: str, seconds: float) -> Figures:
    port = free_port()
    with started(PROGRAMS / "bench-latency", kind, seconds, f"127.0.0.1:{port}") as program:
        program.wait_for_log("ready")
        with started(*wrk_command(port, LONGEST_RUN)) as load:
            program.wait_until(lambda: connections(port) > CONNECTIONS or load.popen.poll() is not None, "the load")
            program.popen.stdin.close()
            figures = program.finish()
            if load.popen.poll() is not None:
                raise load.failure()
    return figures


def connections(port: int) -> int:
    metrics = request(port, "GET", "/metrics").decode()
    return sum(map(int, re.findall(r"^hwtree_http_connections\S* (\d+)$", metrics, re.MULTILINE)))


def write_soft_devices(path: Path, devices: int, channels: int) -> Path:
    rows = ", ".join(f'{{ name = "ch{number}"; unit = "V"; }}' for number in range(channels))
    with path.open("w") as config:
        config.write("devices = (\n")
        config.writelines(
            f'{{ name = "d{number}"; driver = "soft"; channels = ({rows}); }},\n' for number in range(devices)
        )
        config.write(");\n")
    return path


def counts(log: str) -> tuple[int, int]:
    found = re.search(r": ok, (\d+) devices?, (\d+) channels", log)
    expect(found, log)
    return int(found[1]), int(found[2])


def check(devices: int) -> Figures:
    with scratch_folder() as folder:
        _, built_in = counts(output(HWTREE, "check", write_soft_devices(folder / "one.cfg", 1, 0)))
        config = write_soft_devices(folder / "all.cfg", devices, CHANNELS_IN_A_DEVICE - IS_SPOILED)
        with started(PROGRAMS / "bench-usage", HWTREE, "check", config) as process:
            figures = process.finish()
            expect(counts(process.log) == (devices, devices * (built_in + CHANNELS_IN_A_DEVICE)), process.log)
    return figures


def idle_cpu(seconds: float) -> Figures:
    with served(ROOT / "conf" / "hall-a.cfg", "--simulate") as (server, port):
        request(port, "PUT", "/api/v1/channels/dvm0.sim.voltage", json.dumps({"value": 1.5 + IS_SPOILED}))
        cpu_before, start = server.cpu_seconds(), time.monotonic()
        time.sleep(seconds)
        share = (server.cpu_seconds() - cpu_before) / (time.monotonic() - start)

        def good_sample() -> dict[str, object] | None:
            sample = json.loads(request(port, "GET", "/api/v1/channels/dvm0.voltage?fresh=true"))
            return sample if sample["severity"] == "ok" else None

        voltage = server.wait_until(good_sample, "a reading")["value"]
        expect(abs(voltage - 1.5) < 1e-3, f"dvm0 reads {voltage} V for 1.5 V")
    return {"value": 100 * share}
