"""A terminal server on loopback with Danfysik supplies behind it, which a test can make misbehave."""

import contextlib
import socket
import threading
from dataclasses import dataclass, field


@dataclass
class Supply:
    ppm: int = 70000
    load: int = 12345
    remote: bool = True
    mute: bool = False
    deaf_to_address: bool = False
    writes: list = field(default_factory=list)


class SupplyLine:
    """`tamper` sees each command with its reply, and returns what to send now."""

    def __init__(self, host="127.0.0.1"):
        self.units = {number: Supply() for number in (1, 2, 3)}
        self.supply = self.units[1]
        self.selected = 1
        self.heard = []
        self.connections = []
        self.tamper = lambda command, reply: reply
        self.family = socket.AF_INET6 if ":" in host else socket.AF_INET
        # Keeps the port while nothing listens on it.
        self.reservation = self._bound((host, 0))
        self.address = self.reservation.getsockname()[:2]
        self.endpoint = f"[{host}]:{self.address[1]}" if ":" in host else f"{host}:{self.address[1]}"
        self.listener = None

    def _bound(self, address):
        bound = socket.socket(self.family)
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        bound.bind(address)
        return bound

    def __enter__(self):
        self.plug()
        return self

    def __exit__(self, *_):
        self.unplug()
        self.reservation.close()

    def plug(self):
        self.listener = self._bound(self.address)
        self.listener.listen()
        threading.Thread(target=self._accept, args=(self.listener,), daemon=True).start()

    def unplug(self):
        for each in [self.listener, *self.connections]:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def say(self, text):
        self.connections[-1].sendall(text.encode() + b"\n\r")

    def _accept(self, listener):
        with contextlib.suppress(OSError):
            while True:
                connection = listener.accept()[0]
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.connections.append(connection)
                threading.Thread(target=self._converse, args=(connection,), daemon=True).start()

    def _converse(self, connection):
        pending = b""
        with contextlib.suppress(OSError):
            while data := connection.recv(4096):
                *commands, pending = (pending + data).split(b"\r")
                for command in (each.decode() for each in commands):
                    self.heard.append(command)
                    if (reply := self.tamper(command, self._answer(command))) is not None:
                        connection.sendall(reply.encode() + b"\n\r")

    def _answer(self, command):
        if command.startswith("ADR "):
            if not any(unit.deaf_to_address for unit in self.units.values()):
                self.selected = int(command[4:])
            return None
        unit = self.units[self.selected]
        if unit.mute:
            return None
        answers = {
            "ADR": f"{self.selected:03}",
            "CMD": "REM" if unit.remote else "LOC",
            "RA": f"{unit.ppm:06}",
            "AD 8": str(unit.load),
            "AD 2": "050",
            "S1": ".!" + "." * 22,
        }
        if command not in answers:
            unit.writes.append(command)
            unit.ppm = int(command[3:]) if command.startswith("WA ") else unit.ppm
        return answers.get(command)
