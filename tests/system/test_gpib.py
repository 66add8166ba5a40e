"""The GPIB back ends, and one instrument driver over every kind of link."""

import pytest
import pyvisa
import vxi11
from epics_support import TEST_PLUGINS
from gpib_peers import GpibLibrary, Instrument, PrologixAdapter, Vxi11Server
from peers import Lines, TcpServer, Terminal, on_link, on_tcp, text_device
from support import BUILD, wait_for

STAND_IN = BUILD / "tests" / "system" / "libgpib-stand-in.so"
METER = '{ name = "m"; driver = "ls450"; poll = 0.1; timeout = 0.5; retry = 0.1; %s }'


def gaussmeter():
    said = {b"*IDN": b"LSCI,MODEL450,0,070199", b"FIELD": b"+8.500", b"FIELDM": b"k", b"UNIT": b"G"}

    def answer(line):
        if line.endswith(b"?"):
            return said.get(line[:-1], b"0") + b"\r\n"
        name, value = line.split()
        said[name] = value
        return None

    return answer


class Controller:
    """One kind of back end with its peer, which can be switched off and on."""

    def __init__(self, kind, bus, keep, folder):
        self.kind, self.bus, self.keep, self.folder = kind, bus, keep, folder
        self.port = 0
        self.start()
        keys = {"prologix-usb": 'path = "usb";', "linux-gpib": f'library = "{STAND_IN}";'}
        self.keys = keys.get(kind, f'endpoint = "127.0.0.1:{self.port}";') + "poll = 0.05;"

    def start(self):
        if self.kind.startswith("prologix"):
            self.played = PrologixAdapter(self.bus)
            is_usb = self.kind.endswith("usb")
            self.peer = (
                Terminal(self.folder / "usb").serve(self.played)
                if is_usb
                else TcpServer(lambda: self.played, self.port)
            )
        else:
            self.peer = self.played = (Vxi11Server if self.kind == "vxi11" else GpibLibrary)(self.bus, self.port)
        self.port = getattr(self.keep(self.peer), "port", 0)

    def serve(self, serve, devices, *arguments):
        config = TEST_PLUGINS + on_link(self.kind.removesuffix("-usb"), self.keys, devices)
        return serve(config, *arguments, env={"GPIB_PORT": str(self.port)})


@pytest.fixture(params=["vxi11", "prologix", "prologix-usb", "linux-gpib"])
def controller(request, keep, tmp_path):
    return Controller(request.param, {}, keep, tmp_path)


def use_meter(server):
    server.wait_for_value("m.state", "on")
    server.wait_for_value("m.field", pytest.approx(0.85))
    assert server.put("m.filter", True)["value"] is True


def test_the_gaussmeter_on_gpib_beside_an_absent_one_and_after_a_power_cut(controller, serve):
    controller.bus[12, 3] = Instrument(gaussmeter())
    absent = '{ name = "absent"; driver = "ls450"; address = 13; timeout = 0.1; }'
    server = controller.serve(serve, METER % "address = 12; secondary = 3;" + "," + absent)
    use_meter(server)
    server.wait_for_value("absent.state", "error")
    assert "link: error" not in server.log
    controller.peer.__exit__()
    server.wait_for_value("link.state", "error")
    assert server.get("m.field")["severity"] == "invalid"
    controller.start()
    use_meter(server)


def test_the_gaussmeter_over_tcp_serial_and_as_a_vxi11_instrument(keep, serve, tmp_path):
    def line():
        return Lines(gaussmeter(), b"\r\n")

    use_meter(serve(on_tcp(keep(TcpServer(line)).port, METER % "")))
    keep(Terminal(tmp_path / "port")).serve(line())
    use_meter(serve(on_link("tty", 'path = "port";', METER % "")))
    port = keep(Vxi11Server({None: Instrument(gaussmeter())})).port
    use_meter(serve(on_tcp(port, METER % "", "vxi11")))
    use_meter(serve(on_link("vxi11", f'endpoint = "127.0.0.1"; core_port = {port};', METER % "")))
    wrong = serve(on_link("vxi11", f'endpoint = "127.0.0.1:{port}"; device = "inst7";', METER % ""))
    wait_for(lambda: "no link to 'inst7': VXI-11 error 3, device not accessible" in wrong.log)


def test_every_byte_value_crosses_in_both_directions(controller, serve):
    data = bytes(range(256)) * 40 + b"\xef\n\xef"
    instrument = controller.bus[5, None] = Instrument({b"W?": b"#5%05d" % len(data) + data + b"\n"}.get)
    array = f'type = "array"; element = "uint8"; length = {len(data)};'
    channels = f'{{ name = "in"; {array} read = {{ send = "W?"; expect = "%K"; }}; }},'
    channels += f'{{ name = "out"; {array} write = {{ send = "%K"; }}; }}'
    server = controller.serve(serve, text_device(channels, "address = 5; poll = 0; timeout = 5;"))
    server.wait_until_on()
    assert server.get("t.in", fresh=True)["value"] == list(data)
    server.put("t.out", list(data))
    assert b"\n".join(instrument.lines.heard) == b"W?\n#5%05d" % len(data) + data


def test_a_reply_may_end_by_eoi_alone_and_a_late_one_is_discarded(controller, serve):
    instrument = controller.bus[5, None] = Instrument({b"A?": b"1.5"}.get)
    channels = ", ".join(f'{{ name = "{n}"; read = {{ send = "{n.upper()}?"; expect = "%f"; }}; }}' for n in "ab")
    server = controller.serve(serve, text_device(channels, "address = 5; poll = 0; timeout = 0.3;"))
    server.wait_until_on()
    assert server.request("GET", "/api/v1/channels/t.b?fresh=true")[0] == 504
    instrument.output += b"9\n"
    assert server.get("t.a", fresh=True)["value"] == 1.5


def test_service_requests_and_bus_actions(controller, serve):
    instrument = controller.bus[5, None] = Instrument(lambda _: None)
    server = controller.serve(serve, '{ name = "p"; driver = "gpib_probe"; address = 5; }')
    server.wait_until_on()
    instrument.status_byte = 0x42
    server.wait_for_value("p.request", 0x42)
    controller.played.bus_commands.clear()
    outcomes = [
        server.put("p.do", operation)["value"][:11]
        for operation in ["act 0", "act 1", "act 3", "act 2", "act 5", "command 3F"]
    ]
    if controller.kind.startswith("prologix"):
        assert outcomes == ["ok"] * 3 + ["unsupported"] * 3
        assert (instrument.events, controller.played.bus_commands) == (["clear", "trigger"], ["ifc"])
        return
    assert (outcomes, instrument.events) == (["ok"] * 6, ["clear", "trigger", "local"])
    assert (
        controller.played.bus_commands
        == {
            "vxi11": [(0x20010, b""), (0x20003, b"\0\0"), (0x20000, b"?")],
            "linux-gpib": [("ibsic", b""), ("ibsre", 0, b""), ("ibcmd", b"?")],
        }[controller.kind]
    )
    assert server.put("p.do", "lines")["value"] == "4"


def test_a_gpib_recording_replays_with_no_controller(controller, serve, tmp_path):
    controller.bus[12, None] = Instrument(gaussmeter())
    server = controller.serve(serve, METER % "address = 12;", "--record", tmp_path / "tape")
    server.wait_for_value("m.field", pytest.approx(0.85))
    assert server.stop() == 0
    controller.peer.__exit__()
    controller.serve(serve, METER % "address = 12;", "--replay", tmp_path / "tape").wait_for_value(
        "m.field", pytest.approx(0.85)
    )


def test_a_missing_library_and_a_wrong_peer_are_named(keep, serve):
    server = serve(on_link("linux-gpib", 'library = "libgpib.so.99";', ""))
    wait_for(lambda: "linux-gpib is not installed: libgpib.so.99" in server.log)
    port = keep(TcpServer(lambda: lambda _, send: send(b"220 mail ready\r\n"))).port
    for driver, reason in [("prologix", "does not answer ++ver"), ("vxi11", "no fitting RPC reply")]:
        server = serve(on_link(driver, f'endpoint = "127.0.0.1:{port}"; timeout = 0.2;', ""))
        wait_for(lambda: reason in server.log)  # noqa: B023


def test_our_vxi11_server_satisfies_python_vxi11(keep, monkeypatch):
    meter = Instrument(lambda line: line[::-1] + b"\n")
    peer = keep(Vxi11Server({None: meter, (12, 3): meter}))
    monkeypatch.setattr(vxi11.rpc, "PMAP_PORT", peer.port)
    for name in ("inst0", "gpib0,12,3"):
        client = vxi11.Instrument("127.0.0.1", name)
        assert client.ask("ab" * 2000) == "ba" * 2000
        meter.status_byte = 0x41
        assert client.read_stb() == 0x41
        client.clear()
        client.trigger()
        client.local()
        client.close()
    assert meter.events == ["clear", "trigger", "local"] * 2
    gateway = vxi11.InterfaceDevice("127.0.0.1", "gpib0")
    meter.status_byte = 0x40
    assert gateway.test_srq() == 1
    gateway.send_ifc()
    gateway.set_ren(0)
    gateway.send_command(b"?")
    gateway.close()
    assert peer.bus_commands[-3:] == [(0x20010, b""), (0x20003, b"\0\0"), (0x20000, b"?")]


def test_our_vxi11_server_and_prologix_adapter_satisfy_pyvisa(keep):
    bus = {address: Instrument(lambda line: line[::-1] + b"\n") for address in (None, (12, None))}
    manager = pyvisa.ResourceManager("@py")
    client = keep(manager.open_resource(f"TCPIP::127.0.0.1,{keep(Vxi11Server(bus)).port}::inst0::INSTR"))
    assert client.query("abc") == "cba\n"
    port = keep(TcpServer(lambda: PrologixAdapter(bus))).port
    keep(manager.open_resource(f"PRLGX-TCPIP0::127.0.0.1::{port}::INTFC"))
    client = keep(manager.open_resource("GPIB0::12::INSTR"))
    assert client.query("a+b") == "b+a\n"
