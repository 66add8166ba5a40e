"""`tty` and `rfc2217`: line settings, exclusive use, line errors, and bytes that the links treat specially."""

import fcntl
import os
import re
import termios
import types

import pytest
import serial
import serial.rfc2217
from peers import Lines, TcpServer, Terminal, kernel_stand_in, on_link, on_tcp, text_device
from support import wait_for

ASKS = '{ name = "v"; type = "uint"; read = { send = "\\xFF?"; expect = "%2r"; }; }'
BOTHER, CMSPAR = 0o10000, 1 << 30


@pytest.fixture
def port(keep, tmp_path):
    return keep(Terminal(tmp_path / "port"))


@pytest.mark.parametrize(
    "keys, control, flow, speed",
    [
        ("", termios.CS8, 0, 9600),
        ('baud = 250000; data_bits = 7; parity = "even";', termios.CS7 | termios.PARENB, 0, 250000),
        ('parity = "odd"; stop_bits = 2;', termios.CS8 | termios.PARENB | termios.PARODD | termios.CSTOPB, 0, 9600),
        ('parity = "mark"; data_bits = 5;', termios.CS5 | termios.PARENB | termios.PARODD | CMSPAR, 0, 9600),
        ('parity = "space"; flow = "rts_cts";', termios.CS8 | termios.PARENB | CMSPAR | termios.CRTSCTS, 0, 9600),
        ('flow = "xon_xoff";', termios.CS8, termios.IXON | termios.IXOFF, 9600),
    ],
)
def test_line_settings_reach_the_kernel(port, serve, tmp_path, keys, control, flow, speed):
    rs485 = "rs485 = { enabled = true; before = 0.001; after = 0.0025; };"
    serve(
        on_link("tty", f'path = "port"; {rs485}', text_device("", keys)), env=kernel_stand_in(tmp_path)
    ).wait_until_on()
    calls = (tmp_path / "calls").read_text()
    assert [*map(int, re.findall(r"termios cflag (\d+) iflag (\d+) speed (\d+)", calls)[-1])] == [
        control | BOTHER | termios.CREAD | termios.CLOCAL,
        flow | termios.INPCK | termios.PARMRK,
        speed,
    ]
    assert "rs485 flags 3 before 1 after 3" in calls


def test_a_byte_with_a_line_error_spoils_its_reply(port, serve, tmp_path):
    replies = [b"\x01\xff\xff\n", b"\x01\xff\x00\x02\n"]
    port.serve(Lines(lambda _: replies.pop()))
    server = serve(
        on_link("tty", 'path = "port";', text_device(ASKS, "poll = 0; timeout = 0.3;")), env=kernel_stand_in(tmp_path)
    )
    server.wait_until_on()
    assert "parity or framing error" in server.request("GET", "/api/v1/channels/t.v?fresh=true")[1]["detail"]
    assert server.get("t.v", fresh=True)["value"] == 0x01FF


def test_a_port_is_used_by_one_program_at_a_time(port, serve):
    port.serve(Lines({b"\xff?": b"\xff\x11\n"}.get))
    config = on_link("tty", 'path = "port";', text_device(ASKS))
    first = serve(config)
    first.wait_for_value("t.v", 0xFF11)
    with pytest.raises(BlockingIOError):
        fcntl.flock(port.port_fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
    second = serve(config)
    wait_for(lambda: "another program has it open" in second.log)
    first.stop()
    second.wait_for_value("t.v", 0xFF11)


def test_what_is_no_serial_port_or_has_no_rs485_says_so(port, serve):
    for keys, reason in [
        (f'path = "{os.devnull}";', "no serial port"),
        ('path = "port"; rs485 = { enabled = true; };', "no RS-485"),
    ]:
        server = serve(on_link("tty", keys, ""))
        server.wait_for_value("link.state", "error")
        assert reason in server.get("link.sys.reason")["value"]


def terminal_server(line, instrument):
    def connect():
        connection = types.SimpleNamespace(write=(waiting := bytearray()).extend)
        manager = serial.rfc2217.PortManager(line, connection)

        def receive(data, send):
            instrument(b"".join(manager.filter(data)), lambda reply: waiting.extend(b"".join(manager.escape(reply))))
            send(bytes(waiting))
            waiting.clear()

        return receive

    return TcpServer(connect)


def test_pyserial_takes_our_settings_and_both_sides_escape_ff(keep, serve):
    line = keep(serial.serial_for_url("loop://"))
    peer = keep(terminal_server(line, Lines({b"\xff?": b"\xff\xfa\n"}.get)))
    keys = 'baud = 65535; data_bits = 7; parity = "odd"; stop_bits = 2; flow = "rts_cts";'
    serve(on_tcp(peer.port, text_device(ASKS, keys), "rfc2217")).wait_for_value("t.v", 0xFFFA)
    assert (line.baudrate, line.bytesize, line.parity, line.stopbits, line.rtscts) == (65535, 7, "O", 2, True)


def test_a_raw_port_is_not_taken_for_rfc2217(keep, serve):
    port = keep(TcpServer(lambda: Lines(lambda _: None))).port
    server = serve(on_link("rfc2217", f'endpoint = "127.0.0.1:{port}"; timeout = 0.2;', ""))
    wait_for(lambda: "for a raw port use the driver tcp" in server.log)
