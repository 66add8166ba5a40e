"""Who may do what over HTTP."""

import json
import ssl
import subprocess
import time
import urllib.request

import pytest
from support import BUILD, hwtree, wait_for

DEVICES = """
devices = (
  { name = "magnet"; driver = "soft"; channels = ( { name = "current"; alias = "dipole"; }, { name = "trim"; } ); },
  { name = "vacuum"; driver = "soft"; channels = ( { name = "pressure"; value = 1e-9; } ); } );
"""
CHIEF, VIEWER, TRIMMER = "chief-0123456789abcdef", "viewer-0123456789abcdef", "trimmer-0123456789abcdef"
TOKENS = f"""# One a line.
chief {CHIEF} write:*
viewer {VIEWER} read:*

trimmer {TRIMMER} read:magnet.* write:magnet.trim  # not the main current
"""
WRITES = [
    ("PUT", "/api/v1/channels/magnet.current", {"value": 1}),
    ("PUT", "/api/v1/channels/dipole", {"value": 1}),
    ("PUT", "/api/v1/channels/magnet.state", {"value": "off"}),
    ("PUT", "/api/v1/channels/magnet.sys.message", {"value": "OFF"}),
    ("POST", "/api/v1/devices/magnet/messages", {"message": "OFF"}),
    ("POST", "/api/v1/write", {"writes": [{"name": "magnet.current", "value": 1}]}),
]
BEYOND_LOOPBACK = {"listen": "0.0.0.0:0", "env": {"LD_PRELOAD": str(BUILD / "tests" / "system" / "loopback-binder.so")}}


def config(settings):
    return f'{DEVICES} adapters = ( {{ driver = "rest"; {settings} }} );'


@pytest.fixture(autouse=True)
def token_file(tmp_path):
    path = tmp_path / "tokens"
    path.write_text(TOKENS)
    path.chmod(0o600)
    return path


def refusals(server, token=None):
    """Tries each kind of write, checks that none had an effect, and gives their statuses."""
    answers = [server.request(*write, token=token) for write in WRITES]
    sample = server.request("GET", "/api/v1/channels/magnet.current", token=VIEWER)[1]
    assert (sample["value"], sample["severity"]) == (0, "ok")
    return {body["results"][0]["problem"]["status"] if status == 200 else status for status, body in answers}


def test_each_kind_of_write_needs_the_right(serve):
    server = serve(config('tokens = "tokens";'))
    assert refusals(server) == refusals(server, CHIEF[:-1]) == refusals(server, CHIEF + "0") == {401}
    assert refusals(server, VIEWER) == refusals(server, TRIMMER) == {403}
    assert server.request("PUT", "/api/v1/channels/magnet.trim", {"value": 2}, TRIMMER)[1]["value"] == 2
    assert "write magnet.trim = 2 from rest trimmer@127.0.0.1" in server.log
    assert [server.request(*write, token=CHIEF)[0] for write in WRITES] == [200] * len(WRITES)
    assert "0123456789abcde" not in server.log


def test_a_token_sees_only_what_it_may_read(serve):
    server = serve(config('tokens = "tokens"; metrics = [ "*" ];'))
    for path in ("/api/v1/channels", "/api/v1/tree", "/api/v1/devices", "/api/v1/events?duration=0", "/metrics"):
        assert server.raw("GET", path)[0] == 401
        status, _, text = server.raw("GET", path, Authorization=f"Bearer {TRIMMER}")
        assert (status, b"magnet" in text, b"vacuum" in text) == (200, True, False), path
    for path in ("channels/vacuum.pressure", "channels/vacuum.pressure/history", "channels/vacuum.pressure/raw"):
        assert server.request("GET", f"/api/v1/{path}", token=TRIMMER)[0] == 403
    for path in ("devices/vacuum", "devices/vacuum/log", "devices/vacuum/messages", "events?match=vacuum.*"):
        assert server.request("GET", f"/api/v1/{path}", token=TRIMMER)[0] == 404
    assert server.request("POST", "/api/v1/read", {"names": ["vacuum.pressure"]}, TRIMMER)[1]["failed"] == 1
    assert "pressure" not in server.request("GET", "/api/v1/channels/vacuum.presure", token=TRIMMER)[1]["detail"]
    assert [server.raw("GET", path)[0] for path in ("/", "/healthz", "/api/v1/openapi.json")] == [200] * 3


def test_anonymous_clients_read_what_is_listed(serve):
    server = serve(config('tokens = "tokens"; anonymous = [ "vacuum.*" ];'))
    assert server.get("vacuum.pressure")["value"] == 1e-9
    status, headers, _ = server.raw("GET", "/api/v1/channels/magnet.current")
    assert (status, headers["WWW-Authenticate"]) == (401, 'Bearer realm="hwtree"')
    assert server.try_put("vacuum.pressure", 1)[0] == 401


@pytest.mark.parametrize("tokens", ["", 'tokens = "tokens";'])
def test_a_read_only_server_refuses_every_write(serve, tokens):
    assert refusals(serve(config(f"read_only = true; {tokens}")), CHIEF) == {403}


def test_beyond_loopback_writes_are_refused_until_there_are_tokens(serve):
    server = serve(config(""), **BEYOND_LOOPBACK)
    assert "for reading only" in server.log
    assert refusals(server) == refusals(server, CHIEF) == {403}
    assert "until 'tokens' are configured" in server.try_put("dipole", 1)[1]["detail"]
    assert server.raw("GET", "/healthz", Host="192.0.2.7:8080")[0] == 200
    assert server.raw("GET", "/healthz", Host="rebound.example")[0] == 403
    server = serve(config('tokens = "tokens";'), **BEYOND_LOOPBACK)
    assert "in the clear" in server.log
    assert server.request(*WRITES[0], token=CHIEF)[0] == 200


@pytest.mark.parametrize(
    "line, complaint",
    [
        ("late too-short read:*", "16 to 256"),
        ("late late-0123456789abcdef", "no rights"),
        ("late late-0123456789abcdef wirte:*", "read:GLOB or write:GLOB"),
        ("late-0123456789abcdef read:*", "NAME SECRET"),
        (f"late {CHIEF} read:*", "same secret"),
    ],
)
def test_a_bad_token_is_refused_with_its_line_and_not_its_secret(tmp_path, token_file, line, complaint):
    token_file.write_text(f"{TOKENS}{line}\n")
    (tmp_path / "a.cfg").write_text(config('tokens = "tokens";'))
    result = hwtree("check", tmp_path / "a.cfg")
    assert (result.returncode, "tokens:6: " in result.stderr, complaint in result.stderr) == (1, True, True)
    assert "0123456789abcdef" not in result.stderr


def test_without_its_tokens_the_server_does_not_start(tmp_path):
    (tmp_path / "a.cfg").write_text(config('listen = "127.0.0.1:0"; tokens = "absent";'))
    result = hwtree("run", tmp_path / "a.cfg")
    assert (result.returncode, "cannot read the tokens" in result.stderr) == (1, True)


@pytest.mark.parametrize(
    "headers, status",
    [
        ({"Host": "rebound.example"}, 403),
        ({"Host": "127.0.0.1.rebound.example"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "https://panels.example.org"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Content-Type": "text/plain"}, 415),
        ({"Content-Type": "application/jsonp"}, 415),
        ({"Content-Type": None}, 415),
        ({"Content-Type": "application/json; charset=utf-8"}, 200),
        ({"Host": "controls.example", "Origin": "https://controls.example"}, 200),
        ({"Origin": "https://panels.example", "Sec-Fetch-Site": "cross-site"}, 200),
    ],
)
def test_what_a_browser_may_send(serve, headers, status):
    server = serve(config('hosts = [ "controls.example" ]; origins = [ "https://panels.example" ];'))
    code, given, _ = server.raw("PUT", "/api/v1/channels/dipole", '{"value": 1}', **headers)
    assert (code, server.get("dipole")["value"]) == (status, status == 200)
    listed = "https://panels.example"
    assert given["Access-Control-Allow-Origin"] == (listed if headers.get("Origin") == listed else None)


def test_only_a_listed_origin_passes_the_preflight(serve):
    server = serve(config('origins = [ "https://panels.example" ];'))
    status, headers, _ = server.raw("OPTIONS", "/api/v1/channels/dipole", Origin="https://panels.example")
    assert (status, headers["Access-Control-Allow-Methods"]) == (204, "GET, PUT")
    assert server.raw("OPTIONS", "/api/v1/channels/dipole", Origin="https://other.example")[0] == 403


def make_certificate(folder, name):
    subprocess.run(
        ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc"]
        + ["-subj", "/CN=hwtree", "-addext", "subjectAltName=IP:127.0.0.1"]
        + ["-out", folder / f"{name}.pem", "-keyout", folder / f"{name}.key"],
        check=True,
        capture_output=True,
    )
    return folder / f"{name}.pem"


def test_tls_and_a_token_from_the_command_line(serve, tmp_path):
    certificate = make_certificate(tmp_path, "own")
    server = serve(config('tokens = "tokens"; tls = { certificate = "own.pem"; key = "own.key"; };'))
    (tmp_path / "secret").write_text(f"{CHIEF}\r\n")
    trusting = ("--cacert", certificate)
    assert "cannot trust" in server.client("set", "dipole", 1, HWTREE_TOKEN=CHIEF).stderr
    assert "--token-file" in server.client("set", "dipole", 1, *trusting).stderr
    assert "nothing else" in server.client("set", "dipole", 1, *trusting, "--token-file", tmp_path / "tokens").stderr
    assert server.client("set", "dipole", 2, *trusting, "--token-file", tmp_path / "secret").returncode == 0
    watched = server.client("watch", "dipole", "--count", 1, "--json", HWTREE_TOKEN=VIEWER, HWTREE_CACERT=certificate)
    assert json.loads(watched.stdout)["value"] == 2
    secure = urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=certificate))
    with urllib.request.build_opener(urllib.request.ProxyHandler({}), secure).open(f"{server.url}/healthz") as response:
        assert json.load(response) == {"status": "ok"}


def test_a_key_of_another_certificate_stops_the_start(tmp_path):
    make_certificate(tmp_path, "one")
    make_certificate(tmp_path, "two")
    (tmp_path / "a.cfg").write_text(
        config('listen = "127.0.0.1:0"; tls = { certificate = "one.pem"; key = "two.key"; };')
    )
    result = hwtree("run", tmp_path / "a.cfg")
    assert (result.returncode, "a certificate and its key" in result.stderr) == (1, True)


def ticket_of(server):
    return server.request("GET", "/api/v1/server")[1]["ticket"]


def with_ticket(server, ticket, method, path, body):
    status, _, text = server.raw(method, path, json.dumps(body), Hwtree_Ticket=ticket)
    return status, json.loads(text).get("cause")


@pytest.mark.parametrize("write", [WRITES[0], WRITES[4], WRITES[5]])
def test_a_ticket_is_good_for_one_write_to_its_own_server(serve, write):
    other, server = serve(DEVICES), serve(DEVICES)
    server.wait_until_on()
    foreign, first, second = ticket_of(other), ticket_of(server), ticket_of(server)
    for ticket in (foreign, "", "-", first + "0"):
        assert with_ticket(server, ticket, *write) == (409, "unknown_outcome")
    assert (server.get("magnet.current")["value"], server.get("magnet.state")["value"]) == (0, "on")
    assert with_ticket(server, second, *write) == (200, None)
    assert with_ticket(server, second, *write) == (409, "unknown_outcome")
    assert with_ticket(server, first, *write) == (200, None)


def test_a_ticket_stays_used_however_many_follow(serve):
    server = serve(DEVICES)
    server.wait_until_on()
    first = ticket_of(server)
    assert with_ticket(server, first, *WRITES[0]) == (200, None)
    for _ in range(1030):
        assert with_ticket(server, ticket_of(server), *WRITES[0]) == (200, None)
    assert with_ticket(server, first, *WRITES[0]) == (409, "unknown_outcome")


def test_a_write_that_arrives_late_is_not_made(serve):
    server = serve(DEVICES)
    server.wait_until_on()
    ticket, issued = ticket_of(server), time.monotonic()
    wait_for(lambda: time.monotonic() > issued + 5.1, "the ticket's life to pass")
    assert with_ticket(server, ticket, *WRITES[0]) == (409, "expired")
    assert server.get("magnet.current")["value"] == 0
