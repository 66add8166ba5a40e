"""The `text` driver and `hwtree query`, against instruments that misbehave on cue."""

import socket

import pytest
from peers import Background, Lines, TcpServer, on_link, on_tcp, text_device
from support import hwtree, wait_for


def asks(name):
    return f'{{ name = "{name}"; read = {{ send = "{name.upper()}?"; expect = "%f"; }}; }}'


@pytest.fixture
def bench(keep, serve):
    def start(answer, channels, keys="poll = 0;", terminator=b"\n"):
        lines = Lines(answer, terminator)
        peer = keep(TcpServer(lambda: lines))
        server = serve(on_tcp(peer.port, text_device(channels, f"timeout = 0.5; {keys}")))
        server.wait_for_value("t.state", "on")
        return server, peer, lines.heard

    return start


def failure_of_read(server, name):
    status, body = server.request("GET", f"/api/v1/channels/{name}?fresh=true")
    assert status >= 500, body
    return body["detail"]


@pytest.mark.parametrize("listener", ["", ', { name = "p"; listen = "P=%f"; }'])
@pytest.mark.parametrize("first", [b"WARNING\n", None])
def test_a_reply_after_a_stray_line_or_a_timeout_answers_no_other_question(bench, first, listener):
    server, peer, _ = bench({b"A?": first, b"B?": b"2\n"}.get, f"{asks('a')}, {asks('b')}{listener}")
    assert ('received "WARNING", expected "%f"' if first else "no reply") in failure_of_read(server, "t.a")
    peer.push(b"1\n")
    assert server.get("t.b", fresh=True)["value"] == 2


def test_unasked_lines_are_heard_at_rest_and_amid_an_exchange(bench):
    channels = asks("a") + ', { name = "trip"; type = "bool"; listen = "TRIP %d"; }, { name = "p"; listen = "P=%f"; }'
    server, peer, _ = bench({b"A?": b"TRIP 1\nTRIP 0\n5\nP=1"}.get, channels)
    events = server.events("t.trip")
    assert next(events)["severity"] == "invalid"
    assert server.get("t.a", fresh=True)["value"] == 5
    assert [next(events)["value"], next(events)["value"]] == [True, False]
    peer.push(b"2.5\n")
    server.wait_for_value("t.p", 12.5)
    peer.push(b"".join(b"P=%d\n" % i for i in range(5001)))
    server.wait_for_value("t.p", 5000)
    peer.push(b"P=1x\n")
    server.wait_for_severity("t.p", "invalid")
    assert server.get("t.trip")["severity"] == "ok"


def test_an_unasked_line_does_not_change_the_value_being_written(bench):
    channel = '{ name = "v"; listen = "V=%f"; write = ({ send = "ARM"; expect = "OK"; }, { send = "V %g"; }); }'
    server, _, heard = bench({b"ARM": b"V=99\nOK\n"}.get, channel)
    server.put("t.v", 5)
    wait_for(lambda: heard == [b"ARM", b"V 5"])


def test_a_reply_that_comes_during_a_wait_is_kept_for_its_step(bench):
    channel = (
        '{ name = "v"; read = ({ send = "GO"; wait = 0.1; }, { expect = "%f"; }); }, { name = "p"; listen = "P%f"; }'
    )
    server, _, _ = bench({b"GO": b"P3\n7\n"}.get, channel)
    assert (server.get("t.v", fresh=True)["value"], server.get("t.p")["value"]) == (7, 3)


def test_a_sequence_that_fails_half_way_publishes_nothing_of_it(bench):
    steps = '({ send = "A?"; expect = "%(other)f"; }, { send = "B?"; expect = "%f"; })'
    server, _, _ = bench(
        {b"A?": b"1\n", b"B?": b"?\n"}.get, f'{{ name = "v"; read = {steps}; }}, {{ name = "other"; }}'
    )
    failure_of_read(server, "t.v")
    assert (server.get("t.other")["value"], server.get("t.other")["severity"]) == (0, "invalid")


@pytest.mark.parametrize("echo, ending", [("bytes", b"\r"), ("line", b"<end>")])
def test_an_echo_is_checked_and_dropped(bench, echo, ending):
    replies = {b"A?": b"A?" + ending + b"1<end>", b"B?": b"X?" + ending + b"2<end>"}
    keys = f'poll = 0; echo = "{echo}"; terminator = {{ out = "\\r"; in = "<end>"; }};'
    server, _, _ = bench(replies.get, f"{asks('a')}, {asks('b')}", keys, b"\r")
    assert server.get("t.a", fresh=True)["value"] == 1
    assert "expected the echo" in failure_of_read(server, "t.b")


def test_the_error_query_fails_the_write_that_caused_it_and_no_other(bench):
    errors = [b"-1,old\n", b"-2,older\n"]

    def answer(line):
        if line == b"V 9":
            errors.extend([b'-222,"out of range"\n', b"-3,more\n"])
        return (errors.pop(0) if errors else b"+0,none\n") if line == b"ERR?" else None

    keys = 'error_query = { send = "ERR?"; expect = "+0,%*#s"; };'
    server, _, _ = bench(answer, '{ name = "v"; write = { send = "V %g"; }; }', keys)
    assert "-1,old" in server.log
    server.put("t.v", 1)
    assert "-222" in server.try_put("t.v", 9)[1]["detail"]
    assert server.get("t.v")["severity"] == "invalid"
    assert server.put("t.v", 2)["value"] == 2


def test_the_wrong_instrument_gets_no_init(keep, serve):
    lines = Lines(lambda _: b"ACME,Toaster\n")
    keys = 'timeout = 0.1; identify = { send = "ID?"; expect = "ACME,Meter%*#s"; }; init = ("OUT ON");'
    server = serve(on_tcp(keep(TcpServer(lambda: lines)).port, text_device(asks("a"), keys)))
    wait_for(lambda: 'identity check failed: received "ACME,Toaster"' in server.get("t.sys.reason")["value"])
    assert set(lines.heard) == {b"ID?"}


def test_a_large_block_arrives_whole(bench):
    data = bytes(i * 7 % 256 for i in range(200_000))
    channel = (
        '{ name = "v"; type = "array"; element = "uint8"; length = 200000; read = { send = "W?"; expect = "%K"; }; }'
    )
    server, _, _ = bench({b"W?": b"#6200000" + data + b"\n"}.get, channel, "poll = 0;")
    assert server.get("t.v", fresh=True)["value"] == list(data)


def test_udp_notices_a_peer_that_leaves_and_returns(keep, serve):
    def listen(port):
        peer = keep(socket.socket(type=socket.SOCK_DGRAM))
        peer.bind(("127.0.0.1", port))
        background = keep(Background())

        def answer():
            request, sender = peer.recvfrom(100)
            peer.sendto(b"%d" % len(request), sender)

        background.handlers[peer] = answer
        return peer, background

    peer, background = listen(0)
    port = peer.getsockname()[1]
    keys = 'poll = 0.05; timeout = 0.3; terminator = { in = ""; out = ""; };'
    server = serve(on_link("udp", f'endpoint = "127.0.0.1:{port}";', text_device(asks("abc"), keys)))
    server.wait_for_value("t.abc", 4)
    background.stop()
    peer.close()
    server.wait_for_value("t.state", "error")
    listen(port)
    server.wait_for_value("t.abc", 4)


def test_a_query_sends_its_line_and_nothing_else(keep, tmp_path):
    lines = Lines({b'SAY "x"': b"one\r\ntwo\x01\n"}.get)
    peer, bystander = keep(TcpServer(lambda: lines)), keep(TcpServer(lambda: lines))
    channel = (
        '{ name = "v"; safe = 0; restore = true; read = { send = "V?"; expect = "%f"; }; write = { send = "V %f"; }; }'
    )
    keys = 'timeout = 0.3; init = ("RESET"); identify = { send = "ID?"; expect = "X"; };'
    other = f', {{ name = "other"; driver = "tcp"; endpoint = "127.0.0.1:{bystander.port}"; }});'
    config = tmp_path / "bench.cfg"
    config.write_text(on_tcp(peer.port, text_device(channel, keys)).removesuffix(");") + other)
    result = hwtree("query", config, "t", 'SAY "x"')
    assert (result.returncode, result.stdout, result.stderr) == (0, "one\\r\\ntwo\\x01\n", "")
    silent = hwtree("query", config, "t", "HUSH")
    assert (silent.returncode, silent.stdout) == (1, "") and "no reply" in silent.stderr
    assert (lines.heard, bystander.connections) == ([b'SAY "x"', b"HUSH"], [])
    assert "does not talk in lines" in hwtree("query", config, "other", "X").stderr
    peer.__exit__()
    assert "refused" in hwtree("query", config, "t", "X").stderr


REFUSAL = 'poll = 0; refusal = "ERR %*d";'


def test_a_write_that_is_turned_down_is_refused_and_spoils_no_channel(bench):
    channels = asks("a") + ', { name = "v"; write = { send = "V %g"; expect = "OK %(a)f"; }; }'
    server, _, _ = bench({b"V 1": b"OK 7\n", b"V 2": b"ERR 3\n", b"V 3": b"ERROR\n"}.get, channels, REFUSAL)
    server.put("t.v", 1)
    status, problem = server.try_put("t.v", 2)
    assert (status, problem["cause"], problem["detail"]) == (409, "refused", 't.v: the device answers "ERR 3"')
    assert [(s["value"], s["severity"]) for s in map(server.get, ("t.v", "t.a"))] == [(1, "ok"), (7, "ok")]
    assert server.try_put("t.v", 3)[1]["cause"] == "unknown_outcome"


def test_a_refusal_after_an_earlier_step_leaves_the_outcome_unknown(bench):
    channel = '{ name = "v"; write = ({ send = "V %g"; expect = "OK"; }, { send = "GO"; expect = "OK"; }); }'
    server, _, _ = bench({b"V 2": b"OK\n", b"GO": b"ERR 3\n"}.get, channel, REFUSAL)
    problem = server.try_put("t.v", 2)[1]
    assert problem["cause"] == "unknown_outcome" and "ERR 3" in problem["detail"]


def test_a_refusal_that_may_belong_to_an_unanswered_command_is_not_believed(bench):
    channels = asks("a") + ', { name = "quiet"; write = { send = "Q %g"; }; }'
    channels += ', { name = "v"; write = { send = "V %g"; expect = "%f"; }; }'
    server, peer, _ = bench({b"V 2": b"ERR 3\n", b"A?": b"7\n"}.get, channels, REFUSAL)
    server.put("t.quiet", 1)
    assert server.try_put("t.v", 2)[1]["cause"] == "unknown_outcome"
    peer.push(b"2\n")
    assert server.get("t.a", fresh=True)["value"] == 7


def test_a_refusal_is_never_a_strings_value(bench):
    channel = '{ name = "s"; read = { send = "S?"; expect = "%#s"; }; }'
    replies = {b"S?": b"fine\n"}
    server, _, _ = bench(replies.get, channel, REFUSAL)
    assert server.get("t.s", fresh=True)["value"] == "fine"
    replies[b"S?"] = b"ERR 3\n"
    assert 'the device answers "ERR 3"' in failure_of_read(server, "t.s")
    assert [server.get("t.s")[key] for key in ("severity", "status")] == ["invalid", "device_error"]


@pytest.mark.parametrize("refusal, message", [("ERR %d", "needs the flag *"), ("", "empty line"), ("%*y", 'in "%*y"')])
def test_a_faulty_refusal_is_found_by_check(refusal, message, tmp_path):
    (tmp_path / "t.cfg").write_text(on_tcp(1, text_device(asks("a"), f'refusal = "{refusal}";')))
    result = hwtree("check", tmp_path / "t.cfg")
    assert result.returncode == 1 and message in result.stderr, result.stderr
