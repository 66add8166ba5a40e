import json
import re
import socket
import threading
import urllib.parse

import pytest
from support import hwtree, wait_for

CONFIG = """
devices = (
  { name = "s"; driver = "soft"; description = "Scratch"; channels = (
    { name = "f"; unit = "A"; min = -500; max = 500; alias = "amps"; alarm = { high = 400; }; },
    { name = "i"; type = "int"; }, { name = "u"; type = "uint"; }, { name = "b"; type = "bool"; },
    { name = "word"; type = "uint"; bits = 16; value = 0xFF00; },
    { name = "e"; type = "enum"; labels = [ "low", "high" ]; }, { name = "text"; type = "string"; },
    { name = "fixed"; access = "r"; }, { name = "wave"; type = "array"; element = "int16"; length = 4; } ); },
  { name = "fast"; driver = "prng"; },
  { name = "slow"; driver = "prng"; delay = 3000; }
);
"""


@pytest.fixture
def server(serve):
    server = serve(CONFIG)
    server.wait_until_on()
    return server


@pytest.mark.parametrize(
    "name, value",
    [
        ("f", 3.3),
        ("f", 0.1 + 0.2),
        ("i", -(2**53)),
        ("i", str(-(2**63))),
        ("u", str(2**64 - 1)),
        ("b", True),
        ("e", "high"),
        ("text", '5 µA "quoted"\n'),
        ("wave", [1, -2, 32767]),
    ],
)
def test_values_travel_whole(server, name, value):
    assert server.put(f"s.{name}", value)["value"] == value
    assert server.get(f"s.{name}")["value"] == value


def test_a_sample_has_its_time_alarm_and_description(server):
    server.put("amps", 450.1)
    assert b'"value":450.1,' in server.raw("GET", "/api/v1/channels/s.f")[2]
    sample = server.get("amps")
    assert re.fullmatch(r"20\d\d-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{9}Z", sample["time"])
    wanted = {"name": "s.f", "severity": "minor", "status": "high", "unit": "A", "max": 500, "writable": True}
    assert wanted.items() <= sample.items()


@pytest.mark.parametrize(
    "name, body, status, detail",
    [
        ("s.f", '{"value": 5000}', 422, "the upper limit is 500 A"),
        ("s.f", '{"value": "NaN"}', 422, "NaN"),
        ("s.f", '{"value": "7"}', 422, "type float"),
        ("s.f", '{"value": true}', 422, "type float"),
        ("s.f", '{"value": null}', 422, "type float"),
        ("s.i", '{"value": 1.5}', 422, "cannot hold 1.5"),
        ("s.u", '{"value": -1}', 422, "cannot hold -1"),
        ("s.b", '{"value": 2}', 422, "cannot hold 2"),
        ("s.e", '{"value": "middle"}', 422, "not one of"),
        ("s.wave", '{"value": [70000]}', 422, "does not fit"),
        ("s.wave", '{"value": [1, 2, 3, 4, 5]}', 422, "limit of 4"),
        ("s.wave", '{"value": [[1, 2], [3, 4]]}', 400, "flat list"),
        ("s.f", '{"value": 100000000000000000000}', 422, "the upper limit is 500 A"),
        ("s.u", '{"value": 18446744073709551615}', 422, "as a string"),
        ("s.fixed", '{"value": 1}', 405, "read-only"),
        ("s.ff", '{"value": 1}', 404, "did you mean"),
        ("s.f", "5", 400, "the body must be"),
        ("s.f", "", 400, "not JSON"),
        ("s.f", '{"value": 1, "value": 2}', 400, "duplicate"),
        ("s.word", '{"value": 1, "maks": 1}', 400, "the body must be"),
        ("s.word", '{"value": 1, "mask": 0}', 400, "above 0"),
    ],
)
def test_a_bad_write_is_a_problem_and_changes_nothing(server, name, body, status, detail):
    before = server.request("GET", "/api/v1/channels?match=s.*")
    code, headers, text = server.raw("PUT", f"/api/v1/channels/{name}", body)
    assert (code, headers["Content-Type"]) == (status, "application/problem+json")
    assert detail in json.loads(text)["detail"]
    after = server.request("GET", "/api/v1/channels?match=s.*")
    assert [each for each in after[1]["channels"] if ".sys." not in each["name"]] == [
        each for each in before[1]["channels"] if ".sys." not in each["name"]
    ]


def test_a_mask_changes_only_its_bits(server):
    assert server.request("PUT", "/api/v1/channels/s.word", {"value": 0x0005, "mask": 0x010F})[1]["value"] == 0xFE05


def test_wrong_routes_and_parameters(server):
    assert server.raw("GET", "/api/v2/tree")[0] == 404
    assert server.raw("GET", "/api/v1/channels/%ff")[0] == 404
    assert server.raw("GET", "/api/v1/channels/s.f%00")[0] == 400
    assert server.raw("GET", "/api/v1/devices/nobody")[0] == 404
    assert server.raw("GET", "/api/v1/channels/s.f?fresh=maybe")[0] == 400
    assert server.raw("GET", "/api/v1/channels?limit=0")[0] == 400
    assert server.raw("GET", "/api/v1/events?match=nothing*")[0] == 404
    status, headers, _ = server.raw("DELETE", "/api/v1/channels/s.f")
    assert (status, headers["Allow"]) == (405, "GET, PUT")
    assert server.raw("PUT", "/api/v1/channels/s.f", **{"Content-Length": str(2**30)})[0] == 413
    assert server.raw("GET", "/healthz")[0] == 200


def test_paging_gives_every_channel_once(server):
    names, offset = [], 0
    while offset is not None:
        page = server.request("GET", f"/api/v1/channels?limit=7&offset={offset}")[1]
        names += [channel["name"] for channel in page["channels"]]
        offset = page["next"]
    assert names == [channel["name"] for channel in server.request("GET", "/api/v1/channels")[1]["channels"]]
    assert len(names) == page["total"] > 7


def test_tree_and_device(hall_a):
    crate, slots = hall_a.request("GET", "/api/v1/tree")[1]["devices"]
    assert crate["devices"][0]["claims"] == ["A16 0xC000-0xC03F", "A24 0x000000-0x03FFFF"]
    assert [device["name"] for device in slots["devices"][1]["devices"]] == ["nmr"]
    meter = hall_a.request("GET", "/api/v1/devices/dvm0")[1]
    assert (meter["state"], meter["reason"], meter["parent"]) == ("on", "", "gpib0")
    assert meter["identity"]["model"] == "HP3458A"
    assert meter["statistics"]["dropped"] == 0


def test_infinity_keeps_the_json_valid(hall_a):
    hall_a.put("adc0.sim.ch0", -20)
    sample = hall_a.get("adc0.ch0", fresh=True)
    assert (sample["value"], sample["severity"], sample["status"]) == ("-Infinity", "invalid", "overload")


def test_events_start_with_the_present_and_show_a_short_trip(server):
    events = server.events("s.b", "amps")
    assert {next(events)["name"], next(events)["name"]} == {"s.b", "s.f"}
    for value in (True, False):
        server.put("s.b", value)
    assert [next(events)["value"], next(events)["value"]] == [True, False]


def test_streams_of_clients_that_left_are_freed(server):
    streams = [server.events("s.b") for _ in range(256)]
    for stream in streams:
        next(stream)
    assert server.raw("GET", "/api/v1/events?match=s.b")[0] == 503
    for stream in streams:
        stream.close()

    def accepted():
        with socket.create_connection(server.address) as connection:
            connection.sendall(b"GET /api/v1/events?match=s.b HTTP/1.0\r\n\r\n")
            return b" 200 " in connection.recv(100)

    wait_for(accepted)


def test_a_slow_device_holds_no_other_client_and_does_not_delay_the_stop(server):
    outcomes = []
    waiting = socket.create_connection(server.address)
    waiting.sendall(b"GET /api/v1/channels/slow.raw?fresh=true HTTP/1.0\r\n\r\n")
    reader = threading.Thread(target=lambda: outcomes.append(waiting.recv(100)))
    reader.start()
    events = server.events("s.f")
    next(events)
    assert server.get("fast.raw", fresh=True)["value"] != server.get("fast.raw", fresh=True)["value"]
    assert not outcomes
    assert server.stop() == 0
    reader.join()
    waiting.close()
    assert b" 200 " not in outcomes[0]


def test_a_simulation_stays_on_loopback(serve):
    server = serve(CONFIG, "--simulate", listen="192.0.2.1:0")
    assert server.url.startswith("http://127.0.0.1:")
    assert "stays on loopback" in server.log


def test_a_port_in_use_is_reported(server, tmp_path):
    (tmp_path / "second.cfg").write_text(CONFIG)
    result = hwtree("run", tmp_path / "second.cfg", "--listen", urllib.parse.urlsplit(server.url).netloc)
    assert result.returncode == 1
    assert "Address already in use" in result.stderr


def test_states_messages_and_history(server):
    assert server.put("s.state", "off")["value"] == "off"
    assert server.try_put("s.state", "defunct")[0] == 409
    assert server.try_put("s.f", 1)[0] == 503
    assert server.send("s", "ON 12") == (200, {"message": "ON", "id": "12", "status": "ok", "reply": "on"})
    status, problem = server.send("s", "JUMP 13")
    assert (status, problem["status"], problem["id"], problem["cause"]) == (404, 404, "13", "not_found")
    for body in ({}, "ON", {"message": "ON 1", "id": "2"}, {"message": "ON", "parameters": [1]}):
        assert server.request("POST", "/api/v1/devices/s/messages", body)[0] == 400
    assert "TEST-FULL" in [each["name"] for each in server.request("GET", "/api/v1/devices/s/messages")[1]["messages"]]
    assert [entry["state"] for entry in server.request("GET", "/api/v1/devices/s")[1]["history"]] == ["on", "off", "on"]
    assert re.search(r"write s.state = off from rest 127.0.0.1:\d+: ok", server.log)
