"""A PT2025 whose front panel makes it send readings unasked."""

import contextlib
import socket
import threading

import pytest

READING = b"L01.234567T\r\n"


def converse(listener, answers_status):
    with contextlib.suppress(OSError), listener.accept()[0] as connection:
        while request := connection.recv(64):
            if b"S4" not in request:
                connection.sendall(READING)
            elif answers_status:
                connection.sendall(READING * 20 + b"S0ABC\r\n")
            else:
                while True:
                    connection.sendall(READING)


@pytest.mark.parametrize("answers_status", [True, False])
def test_a_status_query_skips_readings_until_its_timeout(serve, answers_status):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=converse, args=(listener, answers_status), daemon=True).start()
        server = serve(
            f'devices = ({{ name = "lan"; driver = "tcp"; endpoint = "127.0.0.1:{listener.getsockname()[1]}";'
            'devices = ({ name = "m"; driver = "pt2025"; poll = 0; }); });'
        )
        server.wait_for_value("m.state", "on")
        status, body = server.request("GET", "/api/v1/channels/m.coarse?fresh=true")
        if answers_status:
            assert (status, body["value"]) == (200, 0xABC)
        else:
            assert status == 502, body
