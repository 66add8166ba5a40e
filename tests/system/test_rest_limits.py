"""Each limit of the HTTP server gives a clear refusal, and a bad client costs the others nothing."""

import http.client
import json
import socket

import pytest
from support import PATIENCE, wait_for


@pytest.fixture
def limited(serve):
    def start(limits):
        server = serve(
            'devices = ( { name = "s"; driver = "soft"; channels = ( { name = "f"; },'
            '              { name = "wave"; type = "array"; element = "float64"; length = 200000; } ); },'
            '            { name = "slow"; driver = "prng"; poll = 0; delay = 3000; } );'
            f'adapters = ( {{ driver = "rest"; limits = {{ {limits} }}; }} );'
        )
        server.wait_until_on()
        return server

    return start


@pytest.fixture
def connect(keep):
    def start(server, text=""):
        connection = keep(socket.create_connection(server.address, PATIENCE))
        connection.sendall(text.encode())
        return connection

    return start


def problem_from(connection):
    response = http.client.HTTPResponse(connection)
    response.begin()
    assert response.headers["Content-Type"] == "application/problem+json"
    return response.status, json.load(response)["detail"]


PUT = "PUT /api/v1/channels/s.f HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\n"


def test_a_large_body_is_refused_before_it_is_sent(limited, connect):
    server = limited("body = 2048;")
    refusal = (413, "a body may have at most 2048 bytes")
    assert problem_from(connect(server, f"{PUT}Content-Length: 2049\r\n\r\n")) == refusal
    chunks = f'Transfer-Encoding: chunked\r\n\r\nb\r\n{{"value":1}}\r\n1000\r\n{" " * 4096}\r\n0\r\n\r\n'
    assert problem_from(connect(server, PUT + chunks)) == refusal
    assert server.get("s.f")["value"] == 0
    assert server.raw("PUT", "/api/v1/channels/s.f", '{"value": 1}'.ljust(2048))[0] == 200


def test_long_headers_deep_bodies_and_many_globs_are_refused(limited):
    server = limited("")
    assert server.raw("GET", "/healthz", Filler="x" * 15000)[0] == 200
    assert server.raw("GET", "/healthz", Filler="x" * 17000)[0] == 431
    status, _, text = server.raw("PUT", "/api/v1/channels/s.f", '{"value": ' + "[" * 100000)
    assert (status, b"deeper than 8" in text) == (400, True)
    assert server.raw("GET", "/api/v1/channels?" + "match=s.f&" * 256)[0] == 200
    assert server.raw("GET", "/api/v1/channels?" + "match=s.f&" * 257)[0] == 400
    assert "no parameter 'frehs'" in server.request("GET", "/api/v1/channels/s.f?frehs=true")[1]["detail"]


@pytest.mark.parametrize("start", ["", "GET /healthz HTTP/1.1\r\nHo", f'{PUT}Content-Length: 12\r\n\r\n{{"value": 1'])
def test_a_request_that_never_ends_times_out_and_writes_nothing(limited, connect, start):
    server = limited("idle = 1;")
    assert problem_from(connect(server, start))[0] == 408
    assert server.get("s.f")["value"] == 0


def test_a_client_that_trickles_bytes_times_out_too(limited, connect):
    connection = connect(limited("idle = 1;"), "GET /healthz HTTP/1.1\r\nFiller: ")
    connection.settimeout(0.1)

    def answer():
        try:
            return connection.recv(12)
        except TimeoutError:
            connection.sendall(b"x")
            return None

    assert wait_for(answer) == b"HTTP/1.1 408"


def test_idle_connections_make_room_for_a_client_with_a_request(limited, connect):
    server = limited("connections = 8;")
    idle = [connect(server, "GET /hea") for _ in range(30)]
    assert server.put("s.f", 1)["value"] == 1
    assert problem_from(idle[0])[0] == 503


def test_when_all_connections_are_busy_a_further_one_is_told(limited, connect):
    server = limited("connections = 4;")
    streams = [server.events("s.f") for _ in range(4)]
    for stream in streams:
        next(stream)
    assert problem_from(connect(server, "GET /healthz HTTP/1.0\r\n\r\n")) == (
        503,
        "the server has 4 busy connections already",
    )
    streams.pop().close()
    wait_for(lambda: server.raw("GET", "/healthz")[0] == 200)


def test_hundreds_of_clients_that_wait_for_a_device_hold_no_thread(limited, connect):
    server = limited("")

    def threads():
        with open(f"/proc/{server.process.pid}/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("Threads"))

    before = threads()
    for _ in range(200):
        connect(server, "GET /api/v1/channels/slow.raw?fresh=true HTTP/1.0\r\n\r\n")
    assert server.put("s.f", 1)["value"] == 1
    assert threads() < before + 5


def test_clients_that_hold_all_the_memory_cannot_keep_a_write_out(limited, connect):
    server = limited("memory = 4000000;")
    server.put("s.wave", [1 / 3] * 150000)
    for _ in range(3):
        assert b"200" in connect(server, "GET /api/v1/channels/s.wave HTTP/1.0\r\n\r\n").recv(12)
    status, problem = server.request("GET", "/api/v1/channels/s.wave")
    assert (status, "4000000 bytes" in problem["detail"]) == (503, True)
    assert server.put("s.f", 1)["value"] == 1


def test_a_stream_that_is_never_read_is_ended_and_freed(limited, connect):
    server = limited("idle = 1; streams = 1;")
    server.put("s.wave", [1 / 3] * 200000)
    assert b"200" in connect(server, "GET /api/v1/events?match=s.wave HTTP/1.0\r\n\r\n").recv(12)
    wait_for(lambda: server.raw("GET", "/api/v1/events?match=s.f&duration=0")[0] == 200)


def test_a_write_that_fills_the_memory_is_not_reported_as_refused(limited):
    server = limited("memory = 1048576;")
    status, _, text = server.raw("PUT", "/api/v1/channels/s.wave", '{"value": [1, 2]}'.ljust(1048576))
    assert (status, json.loads(text)["value"]) == (200, [1, 2])


@pytest.mark.parametrize(
    ("query", "status", "words"),
    [
        ("match=s.f&" * 1500, 400, "too many parameters"),
        ("&".join(["match=" + "x" * 70] * 256), 431, "16384"),
        ("&".join(["match=" + "x" * 150] * 256), 431, "16384"),
        ("match=" + "x" * 256, 400, "at most 255"),
        ("search=" + "x" * 17000, 400, "at most 255"),
        ("match=s.[fg]", 400, "a glob has only"),
    ],
    ids=["many", "long", "huge", "long glob", "long search", "brackets"],
)
def test_an_unfit_query_is_refused_with_a_problem(limited, connect, query, status, words):
    answer = problem_from(connect(limited(""), f"GET /api/v1/channels?{query} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n"))
    assert (answer[0], words in answer[1]) == (status, True), answer
