"""The shipped descriptions against lewis's simulators, over each kind of serial link."""

import contextlib
import re
import socket

import pytest
from peers import Program, Terminal, is_listening, lewis, on_link, on_tcp
from support import ROOT, free_port, hwtree, wait_for

BATH = '{ name = "bath"; driver = "julabo"; poll = 0.1; timeout = 0.5; retry = 0.1; }'


@pytest.fixture
def julabo(keep, tmp_path):
    return keep(lewis("julabo", "julabo-version-1", tmp_path, "-e", "30"))


@contextlib.contextmanager
def cable(path, port):
    with socket.create_connection(("127.0.0.1", port)) as connection, Terminal(path) as terminal:
        yield terminal.join(connection.fileno())


def control_bath(server):
    server.wait_until_on()
    server.wait_for_value("bath.temperature", 24)
    assert server.get("bath.sys.model")["value"] == "FP50_MH Simulator, ISIS"
    server.wait_for_value("bath.status", "Hello from the simulated Julabo")
    server.wait_for_value("bath.circulating", False)
    assert server.put("bath.setpoint", 25.04)["value"] == 25
    assert server.put("bath.setpoint", 500)["value"] == 25, "the bath ignores it, and the answer must show that"
    assert [server.put(f"bath.pid.{term}", 7)["value"] for term in "pid"] == [7, 7, 7]
    assert server.put("bath.circulating", True)["value"] is True
    server.wait_for_value("bath.temperature", 25)


def see_it_come_back(server):
    """The new simulator starts from its defaults, which nothing may overwrite."""
    server.wait_for_value("bath.temperature", 24)
    server.wait_for_value("bath.setpoint", 24)
    server.wait_for_value("bath.circulating", False)


def test_the_julabo_over_tcp(julabo, serve):
    server = serve(on_tcp(julabo.port, BATH))
    control_bath(server)
    julabo.kill()
    server.wait_for_severity("bath.temperature", "invalid")
    julabo.start()
    see_it_come_back(server)


def test_the_julabo_on_a_usb_adapter_that_vanishes_and_returns(julabo, serve, tmp_path):
    with cable(tmp_path / "usb", julabo.port):
        server = serve(on_link("tty", 'path = "usb";', BATH))
        control_bath(server)
    julabo.kill()
    server.wait_for_severity("bath.temperature", "invalid")
    wait_for(lambda: "No such file" in server.get("link.sys.reason")["value"])
    julabo.start()
    with cable(tmp_path / "usb", julabo.port):
        see_it_come_back(server)


def test_the_julabo_through_ser2net(julabo, keep, serve, tmp_path):
    port = free_port()
    (tmp_path / "ser2net.yaml").write_text(
        f"connection: &bath\n  accepter: telnet(rfc2217),tcp,127.0.0.1,{port}\n"
        f"  connector: serialdev,{tmp_path / 'port'},9600n81,local\n"
    )
    command = ["/usr/sbin/ser2net", "-n", "-u", "-c", tmp_path / "ser2net.yaml", "-P", tmp_path / "ser2net.pid"]
    with cable(tmp_path / "port", julabo.port):
        ser2net = keep(Program(command, lambda: is_listening(port), tmp_path / "ser2net.log"))
        server = serve(on_tcp(port, BATH, "rfc2217"))
        control_bath(server)
        ser2net.kill()
    julabo.kill()
    server.wait_for_severity("bath.temperature", "invalid")
    julabo.start()
    with cable(tmp_path / "port", julabo.port):
        ser2net.start()
        see_it_come_back(server)


def test_the_linkam_over_tcp(keep, serve, tmp_path):
    linkam = keep(lewis("linkam_t95", "stream", tmp_path, "-e", "10"))
    server = serve(on_tcp(linkam.port, '{ name = "stage"; driver = "linkam-t95"; poll = 0.05; retry = 0.1; }'))
    server.wait_until_on()
    server.wait_for_value("stage.temperature", 24)
    server.wait_for_value("stage.status", "stopped")
    assert server.get("stage.limit")["severity"] == "invalid"
    for name, value in [("rate", 20), ("limit", 30.5), ("start", True)]:
        server.put(f"stage.{name}", value)
    server.wait_for_value("stage.temperature", 30.5)
    server.wait_for_value("stage.status", "at limit")
    for name, value in [("pump.mode", "manual"), ("pump.manual_speed", 13), ("rate", 1), ("limit", 0)]:
        server.put(f"stage.{name}", value)
    server.wait_for_value("stage.status", "cooling")
    server.wait_for_value("stage.pump.speed", 13)
    server.put("stage.hold", True)
    server.wait_for_value("stage.status", "held")
    server.put("stage.stop", True)
    server.wait_for_value("stage.status", "stopped")
    linkam.kill()
    server.wait_for_severity("stage.status", "invalid")
    linkam.start()
    server.wait_for_value("stage.temperature", 24)


def test_the_tutorial_reaches_the_pvs_in_under_25_lines(julabo, serve, ca):
    config = ROOT / "docs" / "examples" / "bath.cfg"
    macros = ["--macro", f"BATH=127.0.0.1:{julabo.port}", "--macro", f"PREFIX={ca.prefix}"]
    assert len(config.read_text().splitlines()) < 25
    assert hwtree("query", config, "bath", "IN_PV_00", *macros).stdout == "24.0\n"
    server = serve(config, *macros)
    server.wait_until_on()
    ca.put("bath:setpoint", 30.5)
    ca.wait_for_value("bath:setpoint_RBV", 30.5)
    ca.wait_for_value("bath:temperature", 24)


def test_a_description_is_listed_and_shown_like_any_driver():
    assert re.search(r"^julabo .*Julabo circulating bath", hwtree("drivers").stdout, re.MULTILINE)
    assert re.search(r"setpoint .*degC", hwtree("drivers", "julabo").stdout)
