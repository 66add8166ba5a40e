"""A GPIB with instruments on it, behind a VXI-11 server, a Prologix adapter, or linux-gpib's library."""

import re
import struct
import sys
import time

from peers import Lines, TcpServer


class Instrument:
    """`answer` maps a line to its reply, or to None."""

    def __init__(self, answer):
        self.lines = Lines(lambda line: answer(line.rstrip(b"\r")))
        self.output = bytearray()
        self.status_byte = 0
        self.events = []

    def listen(self, data, has_end):
        self.lines(data + (b"\n" if has_end and not data.endswith(b"\n") else b""), self.output.extend)

    def talk(self, count, last_byte):
        """Gives the bytes, and whether the last had EOI."""
        if last_byte is not None and last_byte in self.output:
            count = min(count, self.output.index(last_byte) + 1)
        data = bytes(self.output[:count])
        del self.output[:count]
        return data, bool(data) and not self.output

    def poll(self):
        status, self.status_byte = self.status_byte, self.status_byte & ~0x40
        return status

    def act(self, event):
        self.events.append(event)
        if event == "clear":
            self.output.clear()


def requests_service(bus):
    return any(instrument.status_byte & 0x40 for instrument in bus.values())


def words(*values):
    return struct.pack(f">{len(values)}I", *values)


def opaque(data):
    return words(len(data)) + data + bytes(-len(data) % 4)


class Vxi11Server(TcpServer):
    """Port mapper and core channel on one port. `bus` is keyed by (primary, secondary); None is `inst0`."""

    MOST_WRITTEN = 1024

    def __init__(self, bus, port=0):
        self.bus = bus
        self.links = []
        self.bus_commands = []
        super().__init__(self._connect, port)

    def _connect(self):
        pending = bytearray()

        def receive(data, send):
            pending.extend(data)
            while len(pending) >= 4 and len(pending) >= (end := 4 + int.from_bytes(pending[:4], "big") % 2**31):
                reply = self._answer(bytes(pending[4:end]))
                del pending[:end]
                # In two fragments, which a client must join.
                send(words(10) + reply[:10] + words(2**31 + len(reply) - 10) + reply[10:])

        return receive

    def _answer(self, call):
        number, kind, version, program, _, procedure, *credentials = struct.unpack(">10I", call[:40])
        assert (kind, version, credentials) == (0, 2, [0, 0, 0, 0])
        body = call[40:]
        fields = struct.unpack(f">{len(body) // 4}I", body)
        if program == 100000:
            result = words(self.port if fields[:3] == (0x0607AF, 1, 6) else 0) if procedure else b""
        elif procedure == 10:
            result = self._create_link(body[16 : 16 + fields[3]].decode())
        else:
            result = self._serve(procedure, self.links[fields[0] - 1], fields, body) if procedure else b""
        return words(number, 1, 0, 0, 0, 0) + result

    def _create_link(self, name):
        found = re.fullmatch(r"gpib0(?:,(\d+)(?:,(\d+))?)?", name)
        if not found and (name != "inst0" or None not in self.bus):
            return words(3, 0, 0, 0)
        self.links.append(tuple(part and int(part) for part in found.groups()) if found else None)
        return words(0, len(self.links), 0, self.MOST_WRITTEN)

    def _serve(self, procedure, address, fields, body):
        instrument = self.bus.get(address)
        if procedure == 22:
            data = body[32 : 32 + fields[7]]
            if fields[4] == 0x20001:
                data = struct.pack(">H", requests_service(self.bus) if data == b"\0\2" else 1)
            else:
                self.bus_commands.append((fields[4], data))
            return words(0) + opaque(data)
        if procedure == 23:
            return words(0)
        if not instrument:
            return words(17, 0, 0)
        if procedure == 11:
            assert fields[4] <= self.MOST_WRITTEN
            instrument.listen(body[20 : 20 + fields[4]], fields[3] & 8)
            return words(0, fields[4])
        if procedure == 12:
            last_byte = fields[5] if fields[4] & 128 else None
            data, has_end = instrument.talk(fields[1], last_byte)
            time.sleep(0 if data else fields[2] / 1000)
            reason = (len(data) == fields[1]) | (bool(data) and data[-1] == last_byte) << 1 | has_end << 2
            return words(0 if data else 15, reason) + opaque(data)
        if procedure == 13:
            return words(0, instrument.poll())
        instrument.act({14: "trigger", 15: "clear", 16: "remote", 17: "local"}[procedure])
        return words(0)


class PrologixAdapter:
    """A `receive` function. It starts as a user may have left it: reading after each write, and adding CR LF."""

    LINE = re.compile(rb"((?:\x1b.|[^\x1b\r\n])*)[\r\n]", re.DOTALL)

    def __init__(self, bus):
        self.bus = bus
        self.rest = b""
        self.address = None
        self.settings = {"auto": 1, "eos": 0, "eoi": 1, "eot_enable": 0, "eot_char": 0, "read_tmo_ms": 500}
        self.bus_commands = []

    def __call__(self, data, send):
        self.rest += data
        while found := self.LINE.match(self.rest):
            line, self.rest = found[1], self.rest[found.end() :]
            if line and (reply := self._command(*line[2:].decode().split()) if line[:2] == b"++" else self._data(line)):
                send(reply)

    def _data(self, line):
        data = re.sub(rb"\x1b(.)|\+", lambda found: found[1] or b"", line, flags=re.DOTALL)
        if instrument := self.bus.get(self.address):
            instrument.listen(data + [b"\r\n", b"\r", b"\n", b""][self.settings["eos"]], self.settings["eoi"])
        return self._read("eoi") if self.settings["auto"] else None

    def _read(self, until):
        instrument = self.bus.get(self.address)
        data, has_end = instrument.talk(1 << 30, None if until == "eoi" else int(until)) if instrument else (b"", False)
        time.sleep(0 if data else self.settings["read_tmo_ms"] / 1000)
        return data + bytes([self.settings["eot_char"]]) * (has_end and self.settings["eot_enable"])

    def _command(self, name, *arguments):
        instrument = self.bus.get(self.address)
        if name == "addr":
            self.address = (int(arguments[0]), int(arguments[1]) - 96 if arguments[1:] else None)
        elif name == "read":
            return self._read(*arguments)
        elif name == "ver":
            return b"Prologix GPIB-ETHERNET Controller version 01.06.06.00\r\n"
        elif name == "srq":
            return b"%d\r\n" % requests_service(self.bus)
        elif name == "spoll":
            return instrument and b"%d\r\n" % instrument.poll()
        elif name in ("clr", "trg") and instrument:
            instrument.act("clear" if name == "clr" else "trigger")
        elif name == "ifc":
            self.bus_commands.append(name)
        elif arguments:
            self.settings[name] = int(arguments[0])
        return None


class GpibLibrary(TcpServer):
    """The other half of stand_ins/libgpib.c: board 0, which takes at most 1000 bytes before a write times out."""

    ERROR, TIMEOUT, END, DONE = 0x8000, 0x4000, 0x2000, 0x100

    def __init__(self, bus, port=0):
        self.bus = bus
        self.devices = {0: {}}
        self.bus_commands = []
        super().__init__(lambda: Lines(self._answer), port)

    def _answer(self, line):
        name, *arguments, data = line.decode().split(" ")
        result, error, reply, count = (*self._call(name, *map(int, arguments), data=bytes.fromhex(data)), 0, b"", 0)[:4]
        return f"{result} {error} {count} {reply.hex() if reply else ''}\n".encode()

    def _call(self, name, descriptor, *values, data):
        if name == "ibdev":
            address = (values[0], values[1] - 96 if values[1] else None)
            self.devices[number := 16 + len(self.devices)] = {
                "address": address,
                "ibeot": values[3],
                "ibeos": values[4],
            }
            return (number,)
        device = self.devices[descriptor]
        if name in ("ibtmo", "ibeot", "ibeos", "ibonl"):
            device[name] = values[0]
            return (self.DONE,)
        if name == "iblines":
            return self.DONE, 0, (0x10FF | 0x2000 * requests_service(self.bus)).to_bytes(2, sys.byteorder), 0
        if descriptor == 0:
            self.bus_commands.append((name, *values, data))
            return (self.DONE,)
        return self._transfer(name, device, self.bus.get(device["address"]), values, data)

    def _transfer(self, name, device, instrument, values, data):
        if name == "ibrd":
            last_byte = device["ibeos"] & 255 if device["ibeos"] & 0x400 else None
            data, has_end = instrument.talk(values[0], last_byte) if instrument else (b"", False)
            if not data:
                time.sleep(10.0 ** ((device["ibtmo"] - 11) / 2))
                return self.ERROR | self.TIMEOUT, 6, b"", 0
            return self.DONE | self.END * (has_end or data[-1] == last_byte), 0, data, len(data)
        if not instrument:
            return self.ERROR, 2, b"", 0
        if name == "ibwrt":
            instrument.listen(data[:1000], device["ibeot"] and len(data) <= 1000)
            return (self.DONE, 0, b"", len(data)) if len(data) <= 1000 else (self.ERROR | self.TIMEOUT, 6, b"", 1000)
        if name == "ibrsp":
            return self.DONE, 0, bytes([instrument.poll()]), 0
        instrument.act({"ibclr": "clear", "ibtrg": "trigger", "ibloc": "local"}[name])
        return (self.DONE,)
