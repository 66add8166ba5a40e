"""Each message in docs/troubleshooting.md is provoked."""

import re

from epics_support import TEST_PLUGINS
from manual import DOCS, rows, sections
from peers import on_tcp
from support import free_port, hwtree, wait_for

SECTIONS = sections((DOCS / "troubleshooting.md").read_text(), "##")
LOADING, DEVICES, REQUESTS = "Loading a config", "A device is not on, or a value is invalid", "A request is refused"


def messages(section):
    found = [row[0].strip("`") for row in rows(SECTIONS[section])]
    assert found
    return found


def occurs(message, output):
    return re.search(".+".join(map(re.escape, message.split("…"))), output)


def missing(section, output):
    return [message for message in messages(section) if not occurs(message, output)]


def device(driver, keys="", name="a"):
    return f'{{ name = "{name}"; driver = "{driver}"; {keys} }}'


def tree(*devices):
    return f"devices = ({', '.join(devices)});"


def test_no_section_of_messages_is_left_out():
    assert list(SECTIONS) == [LOADING, DEVICES, REQUESTS, "With no message"]


def test_loading(serve, tmp_path):
    long_name = f'channels = ({{ name = "{"x" * 60}"; }});'
    ioc = 'adapters = ({ driver = "epics"; prefix = "P:"; });'
    configs = [
        "devices = ( { name } );",
        tree(device("prng", "pol = 1;")),
        tree(device("danfisik")),
        tree(device("tcp", 'endpoint = "${NOWHERE_DEFINED}";')),
        tree(device("danfysik")),
        on_tcp(1, device("danfysik") + "," + device("danfysik", name="b")),
        'driver = "text";',
        tree(device("soft", long_name)) + ioc,
        tree(device("soft", 'channels = ({ name = "x"; type = "string"; });')) + ioc,
        TEST_PLUGINS + tree(device("too_new"), device("unresolved", name="b")),
    ]
    output = ""
    for text in configs:
        (tmp_path / "bad.cfg").write_text(text)
        output += hwtree("check", tmp_path / "bad.cfg").stderr
    (tmp_path / "good.cfg").write_text(tree(device("prng")))
    taken = serve(tmp_path / "good.cfg").address[1]
    output += hwtree("run", tmp_path / "good.cfg", "--listen", f"127.0.0.1:{taken}").stderr
    assert missing(LOADING, output) == []


def test_devices(serve, hall_a, tmp_path):
    (tmp_path / "plain").touch()
    absent = serve(
        tree(
            device("tcp", f'endpoint = "127.0.0.1:{free_port()}"; devices = ({device("danfysik", name="b")});'),
            device("tty", 'path = "missing";', "c"),
            device("tty", 'path = "plain";', "d"),
            device("linux-gpib", f'library = "{tmp_path}/missing.so";', "e"),
        )
    )
    for name, fault in {"danfysik": "mute", "dvm0": "mute", "dvm1": "garble", "adc0": "mute"}.items():
        hall_a.put(f"{name}.sim.fault", fault)
    unwritten = hall_a.get("dac16.ch0")["reason"]
    for message in messages(DEVICES):
        wait_for(lambda message=message: occurs(message, absent.log + hall_a.log + unwritten), message)


def test_requests(serve, hall_a, tmp_path):
    output = hwtree("get", "x", "--url", f"http://127.0.0.1:{free_port()}").stderr
    for words in ("get no.such", "set adc0.ch3 1", "set dac16.ch0 100"):
        output += hall_a.client(*words.split()).stderr
    output += hall_a.raw("GET", "/api/v1/server", Host="other.example")[2].decode()
    output += hall_a.raw("PUT", "/api/v1/channels/dac16.ch0", "1", Content_Type="text/plain")[2].decode()
    hall_a.put("dac16.state", "off")
    output += hall_a.client("set", "dac16.ch0", "1").stderr

    write = 'channels = ({ name = "x"; write = { send = "X %f"; expect = "OK"; }; });'
    mute = serve(on_tcp(1, device("text", write)), "--simulate")
    mute.wait_until_on()
    mute.put("a.sim.fault", "mute")
    output += mute.client("set", "a.x", "1").stderr

    (tmp_path / "tokens").write_text("shift a-secret-that-is-long-enough write:*\n")
    guarded = serve(tree(device("prng")) + 'adapters = ({ driver = "rest"; tokens = "tokens"; });')
    output += guarded.client("set", "a.state", "off").stderr

    board = device("vmic4140", 'banks = ({ space = "A16"; base = 0; size = 0x80; });', "b")
    (tmp_path / "guess.cfg").write_text(tree(device("vme-user", f"devices = ({board});")))
    output += hwtree("check", tmp_path / "guess.cfg").stderr
    assert missing(REQUESTS, output) == []
