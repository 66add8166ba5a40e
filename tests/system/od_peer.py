"""A board that holds whatever a test puts in it, sound or not. It shares nothing with the server library."""

import contextlib
import socket
import socketserver
import struct
import threading
import zlib

END = 0xFE


def text(string):
    return string.encode() + b"\0"


def entries(kind, name, form="", *values):
    """An object as its entries by sub-index; `form` has one struct code for each, or `x` for bytes."""
    packed = [v if code == "x" else struct.pack(f"<{code}", v) for code, v in zip(form, values, strict=True)]
    return dict(enumerate([bytes([kind]), text(name), *packed]))


def adc(name, raw=0, unit=11, ends=(0, 10), raws=(0, 1000)):
    return entries(8, name, "QBBddQQ", raw, unit, 64, *ends, *raws)


def dac(name, raw=0, unit=11, ends=(0, 10), raws=(0, 1000)):
    return entries(7, name, "IBBddII", raw, unit, 32, *ends, *raws)


def trip(name, index, lower, upper):
    return entries(9, name, "QQBHB", lower, upper, 1, index, 0)


def config(name, value=0):
    return entries(13, name, "I", value)


def data(name, content, size=None, most=64):
    return entries(3, name, "HHxB", len(content) if size is None else size, most, content, 0)


def application(name, number):
    return entries(17, name, "BxBBBBBB", number, text("test"), 0xFE, 3, 0, 1, 0, 0)


class Peer(socketserver.ThreadingTCPServer):
    """The objects are those of the generic application from 0x2000 on."""

    daemon_threads = True

    def __init__(self, *objects, limit=512):
        super().__init__(("127.0.0.1", 0), None)
        self.port, self.limit, self.lock = self.server_address[1], limit, threading.RLock()
        self.boot, self.version, self.greeting, self.confirms, self.is_mute = 1, 1, b"", True, False
        self.hellos, self.last_event, self.transactions, self.sets, self.owed, self.client = 0, 0, [], [], [], None
        self.hold(*objects)
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def hold(self, *objects):
        end = entries(END, "MandatoryRangeEnd")
        self.objects = {0x1000: end, 0x8000: end, **dict(enumerate([*objects, end], 0x2000))}

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
        self.hang_up()

    def hang_up(self):
        with contextlib.suppress(OSError, AttributeError):
            self.client.shutdown(socket.SHUT_RDWR)

    def frame(self, kind, number, payload):
        frame = struct.pack("<2sBBII", b"OD", self.version, kind, number, len(payload)) + payload
        return frame + struct.pack("<I", zlib.crc32(frame))

    def event(self, index, sub, value):
        self.objects[index][sub] = value
        self.last_event += 1
        return self.frame(0x82, self.last_event, struct.pack("<BHB", 0, index, sub) + value)

    def change(self, index, **subs):
        """Changes entries at one moment: change(0x2000, s2=b"...")."""
        with self.lock:
            self.client.sendall(b"".join(self.event(index, int(sub[1:]), value) for sub, value in subs.items()))

    def reply(self, number, results=b"", status=0, operation=0):
        return self.frame(0x81, number, struct.pack("<BHI", status, operation, self.last_event) + results)

    def transact(self, number, payload):
        results, sets, asked = b"", [], []
        while payload:
            operation, app, index, sub = struct.unpack_from("<BBHB", payload)
            if app or sub not in self.objects.get(index, {}):
                return self.reply(number, status=4 if app else 6 if index in self.objects else 5, operation=len(asked))
            size = 7 + struct.unpack_from("<H", payload, 5)[0] if operation == 2 else 5
            value = b"" if operation == 2 else self.objects[index][sub]
            sets += [(len(asked), index, sub, payload[7:size])] if operation == 2 else []
            results, payload = results + struct.pack("<H", len(value)) + value, payload[size:]
            asked.append((index, sub))
        self.transactions.append(asked)
        answer = self.reply(number, results) if len(results) + 7 <= self.limit else self.reply(number, status=12)
        for position, index, sub, value in sets:
            self.sets.append((index, sub, int.from_bytes(value, "little")))
            self.owed.append((number, position, index, sub, value))
        return answer + (self.confirmations() if self.confirms else b"")

    def confirmations(self):
        frames = b""
        while self.owed:
            number, position, index, sub, value = self.owed.pop(0)
            frames += self.event(index, sub, value) + self.frame(0x83, number, struct.pack("<HB", position, 0) + value)
        return frames

    def finish_request(self, request, client_address):
        self.client = request
        with contextlib.suppress(OSError), request.makefile("rb") as stream:
            while len(head := stream.read(12)) == 12:
                kind, number, length = struct.unpack("<3xBII", head)
                payload = stream.read(length + 4)[:-4]
                with self.lock:
                    if self.is_mute:
                        continue
                    if kind == 1:
                        self.hellos, self.last_event = self.hellos + 1, 0
                        request.sendall(self.greeting + self.reply(number, struct.pack("<II", self.boot, self.limit)))
                    else:
                        request.sendall(self.transact(number, payload))
