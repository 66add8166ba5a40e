"""Bulk requests, arrays, history, streams and metrics."""

import json
import os
import shutil
import socket
import struct
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import pytest
from support import PATIENCE, wait_for

NASTY = 'a"b\\c\n<img src=x onerror=alert(1)>'
CONFIG = """
devices = (
  { name = "s"; driver = "soft"; channels = (
    { name = "f"; unit = "A"; min = -500; max = 500; alarm = { high = 400; }; },
    { name = "i"; type = "int"; }, { name = "b"; type = "bool"; }, { name = "fixed"; access = "r"; },
    { name = "odd"; unit = "a\\"b\\\\c"; }, { name = "text"; type = "string"; },
    { name = "wave"; type = "array"; element = "int16"; length = 100000; },
    { name = "reals"; type = "array"; element = "float64"; length = 16; } ); },
  { name = "noise"; driver = "prng"; seed = 1; poll = 0; delay = 0.01; }
);
adapters = ( { driver = "rest"; metrics = [ "s.*" ]; history = { samples = 5; }; } );
"""


@pytest.fixture
def server(serve):
    server = serve(CONFIG)
    server.wait_until_on()
    return server


def test_nothing_follows_the_headers_of_a_reply_to_head(server):
    with socket.create_connection(("127.0.0.1", int(server.url.rpartition(":")[2])), PATIENCE) as connection:
        connection.sendall(
            b"HEAD /api/v1/events?match=s.f HTTP/1.1\r\nHost: localhost\r\n\r\n"
            b"GET /healthz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n"
        )
        headers, _, rest = connection.makefile("rb").read().partition(b"\r\n\r\n")
    assert headers.startswith(b"HTTP/1.1 200") and b"text/event-stream" in headers
    assert rest.startswith(b"HTTP/1.1 200") or (rest == b"" and b"Connection: close" in headers)


def test_a_bulk_write_has_a_result_for_each_channel(server):
    wanted = [("s.i", 1), ("s.f", 5000), ("s.fixed", 1), ("s.none", 1), ("s.i", 2), ("s.wave", [3, 4])]
    status, answer = server.request("POST", "/api/v1/write", {"writes": [{"name": n, "value": v} for n, v in wanted]})
    assert (status, answer["failed"]) == (200, 3)
    assert [result["name"] for result in answer["results"]] == [name for name, _ in wanted]
    outcomes = [each["sample"]["value"] if each["ok"] else each["problem"]["status"] for each in answer["results"]]
    assert outcomes == [1, 422, 405, 404, 2, [3, 4]]
    assert (server.get("s.i")["value"], server.get("s.f")["value"]) == (2, 0)


def test_a_malformed_bulk_write_writes_nothing(server):
    writes = [{"name": "s.i", "value": 1}, {"name": "s.f", "valeu": 1}]
    assert server.request("POST", "/api/v1/write", {"writes": writes})[0] == 400
    assert server.request("POST", "/api/v1/write", {"writes": writes[:1] * 10001})[0] == 400
    assert server.get("s.i")["value"] == 0


def test_a_bulk_read_asks_the_devices_only_if_told(server):
    def values(query):
        results = server.request("POST", f"/api/v1/read{query}", {"names": ["noise.raw", "nobody.x"]})[1]["results"]
        assert results[1]["problem"]["status"] == 404
        return results[0]["sample"]["value"]

    first = values("?fresh=true")
    assert values("") == first
    assert values("?fresh=true") != first


def test_an_array_as_bytes_has_its_type_and_shape(server):
    values = [-3, 0, 258, 7, 8, 9]
    assert server.request("PUT", "/api/v1/channels/s.wave", {"value": values, "shape": [2, 3]})[1]["shape"] == [2, 3]
    status, headers, data = server.raw("GET", "/api/v1/channels/s.wave/raw")
    assert (status, data) == (200, struct.pack("<6h", *values))
    assert [headers[f"Hwtree-{name}"] for name in ("Element", "Shape", "Severity")] == ["int16", "2,3", "ok"]
    assert headers["Hwtree-Time"] == server.get("s.wave")["time"]
    assert server.request("PUT", "/api/v1/channels/s.wave", {"value": values, "shape": [2, 2]})[0] == 422
    assert server.raw("GET", "/api/v1/channels/s.f/raw")[0] == 404


def test_thinning_says_what_it_left_out_and_an_envelope_keeps_a_peak(server):
    values = [index % 100 for index in range(100000)]
    values[54321] = 30000
    assert server.put("s.wave", values)["value"] == values
    thin = server.request("GET", "/api/v1/channels/s.wave?points=300")[1]
    assert thin["value"] == values[:: thin["step"]]
    assert (thin["step"], thin["whole_shape"], thin["shape"]) == (334, [100000], [300])
    hull = server.request("GET", "/api/v1/channels/s.wave?points=200&envelope=true")[1]
    assert hull["value"] == [pick(values[at : at + 1000]) for at in range(0, 100000, 1000) for pick in (min, max)]


def test_an_image_is_thinned_in_both_directions(server):
    server.request("PUT", "/api/v1/channels/s.wave", {"value": list(range(24)), "shape": [4, 6]})
    thin = server.request("GET", "/api/v1/channels/s.wave?points=6")[1]
    assert (thin["shape"], thin["value"]) == ([2, 3], [0, 2, 4, 12, 14, 16])


def test_the_history_keeps_the_last_samples_with_their_alarms(server):
    def history(query=""):
        return server.request("GET", f"/api/v1/channels/s.f/history{query}")[1]["samples"]

    for value in (1, 2, 3, 4, 5, 450, 7):
        server.put("s.f", value)
    wait_for(lambda: history()[-1]["value"] == 7)
    assert [sample["value"] for sample in history()] == [3, 4, 5, 450, 7]
    assert [sample["severity"] for sample in history("?limit=2")] == ["minor", "ok"]
    assert server.request("GET", "/api/v1/channels/s.text/history")[0] == 404


def test_histories_share_their_memory(serve):
    server = serve(CONFIG.replace("samples = 5;", 'memory = 480; match = [ "s.f", "s.i" ];'))
    assert server.request("GET", "/api/v1/channels/s.f/history")[1]["capacity"] == 10
    assert server.request("GET", "/api/v1/channels/s.b/history")[0] == 404


def test_a_stream_with_a_rate_skips_values_and_ends_on_the_last(server):
    events = server.events("s.i", rate=2)
    first = next(events)
    server.request("POST", "/api/v1/write", {"writes": [{"name": "s.i", "value": n} for n in range(1, 2001)]})
    seen = [next(events)]
    while seen[-1]["value"] != 2000:
        seen.append(next(events))
    seconds = (datetime.now().astimezone() - datetime.fromisoformat(first["time"])).total_seconds()
    assert len(seen) <= 2 * (2 * seconds + 1)
    assert len(seen) + sum(event.get("missed", 0) for event in seen) == 2000


def test_a_stream_with_a_rate_still_shows_a_short_trip(server):
    events = server.events("s.b", rate=2)
    next(events)
    server.request("POST", "/api/v1/write", {"writes": [{"name": "s.b", "value": bit} for bit in (True, False)]})
    assert [next(events)["value"], next(events)["value"]] == [True, False]


def test_a_stream_with_no_duration_gives_the_present_and_ends(server):
    assert {event["name"] for event in server.events("s.?", duration=0)} == {"s.f", "s.i", "s.b"}


def test_an_idle_stream_has_a_heartbeat(server):
    with socket.create_connection(server.address, 30) as connection, connection.makefile("rb") as lines:
        connection.sendall(b"GET /api/v1/events?match=s.b HTTP/1.0\r\n\r\n")
        assert b":\n" in lines


def test_a_client_that_stops_reading_misses_samples_but_not_the_last(server):
    with socket.socket() as connection, connection.makefile("rb") as lines:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        connection.settimeout(30)
        connection.connect(server.address)
        connection.sendall(b"GET /api/v1/events?match=s.wave&match=s.i HTTP/1.0\r\n\r\n")
        assert b"200" in lines.readline()
        for number in range(1, 101):
            writes = [{"name": "s.wave", "value": [number] * 20000}, {"name": "s.i", "value": number}]
            assert server.request("POST", "/api/v1/write?points=2", {"writes": writes})[1]["failed"] == 0
        last, count = {}, 0
        while last != {"s.wave": [100] * 20000, "s.i": 100}:
            if (line := lines.readline()).startswith(b"data:"):
                event = json.loads(line[5:])
                last[event["name"]], count = event["value"], count + 1
            assert line
    assert count < 50
    assert server.get("s.sys.dropped", fresh=True)["value"] == 0


def test_text_stays_text_in_json_and_the_log(server):
    assert server.put("s.text", NASTY + "\x1b[2J")["value"] == NASTY + "\x1b[2J"
    assert server.request("GET", "/api/v1/channels/x%0Aforged%1b")[0] == 404
    assert "<img" in server.log
    assert "\n<img" not in server.log
    assert "\x1b" not in server.log


def scrape(server):
    status, _, text = server.raw("GET", "/metrics")
    promtool = shutil.which("promtool", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    verdict = subprocess.run([promtool, "check", "metrics"], input=text, capture_output=True)
    assert (status, verdict.returncode, verdict.stdout + verdict.stderr) == (200, 0, b"")
    return dict(line.rsplit(" ", 1) for line in text.decode().splitlines() if not line.startswith("#"))


def test_metrics_have_states_statistics_and_chosen_values(server):
    server.put("s.f", 450.5)
    server.get("noise.raw", fresh=True)
    server.get("noise.sys.requests", fresh=True)
    metrics = scrape(server)
    assert metrics['hwtree_channel_value{channel="s.f",unit="A"}'] == "450.5"
    assert metrics['hwtree_channel_severity{channel="s.f",unit="A"}'] == "1"
    assert metrics['hwtree_channel_value{channel="s.odd",unit="a\\"b\\\\c"}'] == "0"
    assert metrics['hwtree_device_state{device="s",driver="soft",state="on"}'] == "1"
    assert int(metrics['hwtree_device_requests_total{device="noise"}']) >= 1
    assert not any("noise.raw" in name for name in metrics)


def test_an_invalid_value_is_no_metric(server):
    server.put("s.state", "off")
    metrics = scrape(server)
    assert 'hwtree_channel_value{channel="s.f",unit="A"}' not in metrics
    assert metrics['hwtree_channel_severity{channel="s.f",unit="A"}'] == "3"


def test_readiness_follows_the_devices_while_the_server_stays_healthy(hall_a):
    assert len(scrape(hall_a)) > 24 * 7
    assert hall_a.request("GET", "/readyz") == (200, {"devices": [], "ready": True})
    hall_a.put("dvm0.sim.fault", "mute")
    wait_for(lambda: hall_a.request("GET", "/readyz")[0] == 503)
    assert [device["name"] for device in hall_a.request("GET", "/readyz")[1]["devices"]] == ["dvm0"]
    assert hall_a.request("GET", "/healthz")[0] == 200
    hall_a.put("dvm0.state", "off")
    assert hall_a.request("GET", "/readyz")[0] == 200


def test_a_log_shows_the_trace_of_its_device_alone(hall_a):
    def lines(after=0):
        return hall_a.request("GET", f"/api/v1/devices/dvm0/log?after={after}")[1]["lines"]

    hall_a.put("dvm0.sim.voltage", 1.25)
    for device in ("dvm0", "dvm1"):
        hall_a.put(f"{device}.sys.log_level", "trace")
        hall_a.get(f"{device}.voltage", fresh=True)
    found = lines()
    assert any(line["level"] == "trace" and "1.25" in line["message"] for line in found)
    assert not any("dvm1" in line["message"] for line in found)
    assert all(line["number"] > found[-1]["number"] for line in lines(found[-1]["number"]))
