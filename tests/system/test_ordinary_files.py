"""Files as people save them, in folders as people name them, under the locales that people use."""

import os
import re
import subprocess

import pytest
from peers import Lines, TcpServer
from support import BUILD, HALL_A, ROOT, hwtree

SECRET = "0123456789abcdef0123"
FILES = {
    "site é.cfg": """plugin_path = [ "mes modèles", ]; state_file = "état sauvé";
devices = (
  { name = "s"; driver = "soft"; channels = (
@include "à part/voies 1.cfg"
  ); },
  { name = "link"; driver = "tcp"; endpoint = "127.0.0.1:${PORT:-9}"; devices = (
    { name = "bath"; driver = "bath"; poll = 0; init = "à part/début.init"; }, ); }, );
adapters = ( { driver = "rest"; tokens = "à part/clés"; anonymous = [ "*" ]; metrics = [ "s.leak" ]; }, );
""",
    "à part/voies 1.cfg": """{ name = "leak"; unit = "µA"; value = 1.5; max = 10; save = true; },
{ name = "word"; type = "uint"; value = 0xF0000001; },
""",
    "à part/début.init": 'init = ( { channel = "setpoint"; value = 20.25; } );\n',
    "à part/clés": f"# 20 °C\nchief {SECRET} write:*\n",
    "à part/ma clé": f"{SECRET}\n",
    "mes modèles/bath.cfg": """driver = "text"; terminator = { in = "\\n"; out = "\\n"; };
channels = (
  { name = "temperature"; type = "float"; unit = "°C"; scale = 0.5; read = { send = "T?"; expect = "%f"; }; },
  { name = "setpoint"; type = "float"; min = -0.5; write = { send = "S %.2f"; expect = "OK"; }; } );
""",
}
KEYWORDS = r'\w+(?= = )|@include|write:|(?<=driver = )"\w+"|"float"|"uint"|true|0x'
SAVINGS = {
    "plain": str.encode,
    "marked": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "latin-1": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no final newline": lambda text: text.rstrip("\n").encode(),
}
TYPINGS = {
    "tabs": lambda text: text.replace(" = ", "\t=\t").replace(" write:", "\twrite:").encode(),
    "no-break spaces": lambda text: text.replace(" = ", "\xa0=\xa0").replace(" write:", "\xa0write:").encode(),
    "capitals": lambda text: re.sub(KEYWORDS, lambda found: found[0].upper(), text).encode(),
}


@pytest.fixture(scope="module")
def turkish(tmp_path_factory):
    """It has a decimal comma, and an I whose lower case is no i."""
    folder = tmp_path_factory.mktemp("locales")
    subprocess.run(["localedef", "-i", "tr_TR", "-f", "ISO-8859-9", folder / "tr_TR"], check=True)
    return {"LOCPATH": str(folder), "LC_ALL": "tr_TR"}


@pytest.fixture(params=["in the environment", "set by the host"])
def locale(request, turkish):
    preload = {"LD_PRELOAD": str(BUILD / "tests" / "system" / "locale-setter.so")}
    return {**turkish, **(preload if request.param == "set by the host" else {})}


@pytest.fixture
def use_site(tmp_path, keep, serve, monkeypatch):
    """Saves the files, then reads, writes and restarts from another folder."""
    site = tmp_path / "Hall Ä"
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")

    def use(save, resave=str.encode, env=None):
        for name, text in FILES.items():
            (site / name).parent.mkdir(parents=True, exist_ok=True)
            (site / name).write_bytes(save(text))
        lines = Lines({b"T?": b"42.5\n", b"S 20.25": b"OK\n", b"S 0.75": b"OK\n"}.get, b"\n")
        macro = ("--macro", f"PORT={keep(TcpServer(lambda: lines)).port}")
        config = (site / "site é.cfg").relative_to(tmp_path)
        server = serve(".." / config, *macro, env=env)
        server.wait_until_on()
        leak, temperature = server.get("s.leak"), server.get("bath.temperature", fresh=True)
        assert (leak["value"], leak["unit"], temperature["value"], temperature["unit"]) == (1.5, "µA", 21.25, "°C")
        assert server.get("s.word")["value"] == 0xF0000001
        assert server.client("set", "s.leak", 2.25, "--token-file", site / "à part/ma clé").returncode == 0
        assert server.request("PUT", "/api/v1/channels/bath.setpoint", {"value": 0.75}, SECRET)[0] == 200
        assert lines.heard == [b"S 20.25", b"T?", b"S 0.75"]
        assert "10.5" in server.request("PUT", "/api/v1/channels/s.leak", {"value": 10.5}, SECRET)[1]["detail"]
        assert re.search(rb'"s\.leak"[^\n]*\} 2\.25\n', server.raw("GET", "/metrics")[2])
        assert server.stop() == 0
        state = site / "état sauvé"
        assert "\tµA\t0\t2.25\n" in state.read_text()
        state.write_bytes(resave(state.read_text()))
        assert serve(".." / config, *macro, env=env).get("s.leak")["value"] == 2.25

    return use


@pytest.mark.parametrize("way", SAVINGS)
def test_the_way_files_were_saved_does_not_matter(use_site, way):
    use_site(SAVINGS[way], SAVINGS[way])


@pytest.mark.parametrize("way", TYPINGS)
def test_the_way_files_were_typed_does_not_matter(use_site, way):
    use_site(TYPINGS[way])


def test_the_locale_does_not_matter(use_site, locale):
    use_site(TYPINGS["capitals"], env=locale)


@pytest.mark.parametrize("config", [HALL_A, ROOT / "conf" / "bench.cfg"])
@pytest.mark.parametrize("kind", ["db", "bob"])
def test_an_export_is_the_same_under_a_locale(locale, kind, config):
    result = hwtree("export", kind, config, env={**os.environ, **locale})
    assert (result.returncode, result.stdout) == (0, hwtree("export", kind, config).stdout)


LIMITED = """devices = ( { name = "s"; driver = "soft";
  channels = ( { name = "x"; value = 1.5; min = 0; max = 2.5; } ); } );"""


def test_a_hosted_ioc_has_the_same_numbers_under_a_locale(serve, ca, locale):
    serve(f'{LIMITED} adapters = ({{ driver = "epics"; prefix = "{ca.prefix}"; }});', env=locale)
    assert (ca.get("s:x"), ca.get("s:x.HOPR")) == (1.5, 2.5)


def test_a_site_ioc_has_the_same_numbers_under_a_locale(embed, tmp_path, ca, locale):
    (tmp_path / "tree.cfg").write_text(LIMITED)
    embed('hwtreeLoad("tree.cfg")\nhwtreeLoadRecords("$(P)")', env=locale)
    assert (ca.get("s:x"), ca.get("s:x.HOPR")) == (1.5, 2.5)
