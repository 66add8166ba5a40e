"""A host for the object dictionary protocol, written from docs/od-protocol.md. It needs only the standard library.

    python3 od_client.py HOST PORT    # lists every object of a board

Values are the bytes on the wire; `pack` makes them and `Client.describe` decodes them. For a serial line, give
`Client` any object that has `sendall` and `recv`. Once `Client.missed_events` is true, say hello again.
"""

import itertools
import socket
import struct
import sys
import zlib
from collections import namedtuple
from enum import IntEnum

HELLO, TRANSACTION, REPLY, EVENT, CONFIRMATION = 0x01, 0x02, 0x81, 0x82, 0x83
RANGES = (0x1000, 0x2000, 0x8000)
HEAD = struct.Struct("<2sBBII")
LONGEST_PAYLOAD = 131072

Status = IntEnum(
    "Status",
    "DONE VERSION MALFORMED NO_HELLO NO_APPLICATION NO_INDEX NO_SUB_INDEX READ_ONLY LENGTH RANGE BUSY REFUSED TOO_LONG",
    start=0,
)

# Each type's name, and its entries from sub-index 2 with their `struct` formats. `s` is a text and `*` an array.
TYPES = {
    0x01: ("version", "major:B minor:B build:B"),
    0x02: ("string", "value:s"),
    0x03: ("data", "size:H most:H bytes:*B changed:?"),
    0x04: ("error", "code:I history:*I oldest:B count:B"),
    0x05: ("state", "value:I"),
    0x06: ("command", "command:I previous:I"),
    0x07: ("dac", "raw:I unit:B bits:B min:d max:d raw_min:I raw_max:I"),
    0x08: ("adc", "raw:Q unit:B bits:B min:d max:d raw_min:Q raw_max:Q"),
    0x09: ("trip", "lower:Q upper:Q enabled:? adc:H trip:B"),
    0x0A: ("delta", "delta:Q enabled:? absolute:? adc:H raw:Q"),
    0x0B: ("group_switch", "bits:I mask:I"),
    0x0C: ("number_switch", "position:H highest:H"),
    0x0D: ("configuration", "value:I"),
    0x0E: ("float64", "value:d"),
    0x0F: ("id8", "count:H most:H ids:*B changed:?"),
    0x10: ("id16", "count:H most:H ids:*H changed:?"),
    0x11: ("application", "id:B protocols:s command:B status:B error:B major:B minor:B build:B"),
    0xFE: ("end", ""),
}

Entry = namedtuple("Entry", "application index sub")
Frame = namedtuple("Frame", "version kind id payload")
Reply = namedtuple("Reply", "version id status operation last_event results")
Event = namedtuple("Event", "id entry value")
Confirmation = namedtuple("Confirmation", "id operation status value")


class ProtocolError(Exception):
    """The board broke the protocol."""


class StatusError(Exception):
    """The board turned a request down, or could not carry out a set."""

    def __init__(self, status, operation):
        super().__init__(f"operation {operation}: {Status(status).name}")
        self.status, self.operation = status, operation


class Object(namedtuple("Object", "application index type name")):
    @property
    def kind(self):
        return TYPES[self.type][0]

    @property
    def formats(self):
        return dict(field.split(":") for field in TYPES[self.type][1].split())

    def entry(self, field):
        return Entry(self.application, self.index, 2 + list(self.formats).index(field))


def pack(form, value):
    if form.startswith("*"):
        return struct.pack(f"<{len(value)}{form[1]}", *value)
    return struct.pack("<" + form, value)


def unpack(form, data):
    if form == "s":
        if not data.endswith(b"\0") or len(data) > 256 or not all(0x20 <= byte <= 0x7E for byte in data[:-1]):
            raise ProtocolError(f"not a text: {data!r}")
        return data[:-1].decode()
    if form.startswith("*"):
        return [item for (item,) in struct.iter_unpack("<" + form[1], data)]
    return struct.unpack("<" + form, data)[0]


def frame(kind, identifier, payload=b"", version=1):
    body = HEAD.pack(b"OD", version, kind, identifier, len(payload)) + payload
    return body + struct.pack("<I", zlib.crc32(body))


def get(entry):
    return struct.pack("<BBHB", 1, *entry)


def put(entry, value):
    return struct.pack("<BBHBH", 2, *entry, len(value)) + value


def split(results):
    values = []
    while results:
        end = 2 + int.from_bytes(results[:2], "little")
        if end > len(results):
            raise ProtocolError(f"a result is cut short: {results.hex(' ')}")
        values.append(results[2:end])
        results = results[end:]
    return values


class Client:
    """Keeps events and confirmations in `inbox`, in their order. It never skips a bad frame, so that it is seen."""

    def __init__(self, stream):
        self.stream = stream
        self.inbox = []
        self.ids = itertools.count(1)
        self.boot = None
        self.limit = LONGEST_PAYLOAD
        self.last_event = 0
        self.missed_events = False

    def read_exactly(self, size):
        data = b""
        while len(data) < size:
            part = self.stream.recv(size - len(data))
            if not part:
                raise ConnectionError("the board closed the connection")
            data += part
        return data

    def read_frame(self):
        head = self.read_exactly(HEAD.size)
        magic, version, kind, identifier, length = HEAD.unpack(head)
        if magic != b"OD" or length > self.limit:
            raise ProtocolError(f"a bad head: {head.hex(' ')}")
        payload = self.read_exactly(length)
        if unpack("I", self.read_exactly(4)) != zlib.crc32(head + payload):
            raise ProtocolError(f"a wrong CRC after the head {head.hex(' ')}")
        return Frame(version, kind, identifier, payload)

    def receive(self):
        """Takes one frame. Returns it if it is a reply."""
        version, kind, identifier, payload = self.read_frame()
        if kind == REPLY:
            reply = Reply(version, identifier, *struct.unpack_from("<BHI", payload), payload[7:])
            self.missed_events |= reply.last_event != self.last_event
            return reply
        if kind == EVENT:
            self.missed_events |= identifier != (self.last_event + 1) % 2**32
            self.last_event = identifier
            self.inbox.append(Event(identifier, Entry(*struct.unpack_from("<BHB", payload)), payload[4:]))
        elif kind == CONFIRMATION:
            self.inbox.append(Confirmation(identifier, *struct.unpack_from("<HB", payload), payload[3:]))
        else:
            raise ProtocolError(f"a frame of kind {kind:#x}")
        return None

    def reply(self, identifier):
        while (reply := self.receive()) is None:
            pass
        if reply.id != identifier:
            raise ProtocolError(f"a reply to {identifier} was due, not {reply}")
        return reply

    def request(self, kind, payload=b"", version=1):
        identifier = next(self.ids)
        self.stream.sendall(frame(kind, identifier, payload, version))
        return self.reply(identifier)

    def demand(self, kind, payload=b""):
        reply = self.request(kind, payload)
        if reply.status:
            raise StatusError(reply.status, reply.operation)
        return reply

    def take(self, wanted):
        """Waits for the first event or confirmation that `wanted` accepts, and removes it from the inbox."""
        while (found := next(filter(wanted, self.inbox), None)) is None:
            if reply := self.receive():
                raise ProtocolError(f"nothing asked for {reply}")
        self.inbox.remove(found)
        return found

    def confirmation(self, identifier, operation=0):
        return self.take(lambda item: isinstance(item, Confirmation) and item[:2] == (identifier, operation))

    def hello(self):
        reply = self.demand(HELLO)
        self.boot, self.limit = struct.unpack("<II", reply.results)
        self.inbox.clear()
        self.last_event, self.missed_events = 0, False
        return reply

    def transact(self, *operations):
        return self.demand(TRANSACTION, b"".join(operations))

    def get(self, *entries):
        return split(self.transact(*map(get, entries)).results)

    def set(self, entry, value):
        """Waits until the set is confirmed, and returns the value that the entry really has."""
        confirmation = self.confirmation(self.transact(put(entry, value)).id)
        if confirmation.status:
            raise StatusError(confirmation.status, 0)
        return confirmation.value

    def describe(self, item):
        """All entries of an object, at one moment."""
        raw = dict(zip(item.formats, self.get(*map(item.entry, item.formats)), strict=True))
        formats = item.formats | ({"delta": "d"} if raw.get("absolute") == b"\0" else {})
        return {field: unpack(form, raw[field]) for field, form in formats.items()}

    def walk_range(self, application, start):
        for index in itertools.count(start):
            (code,) = self.get(Entry(application, index, 0))
            if code == b"\xfe":
                return
            if code[0] in TYPES:
                yield Object(application, index, code[0], unpack("s", *self.get(Entry(application, index, 1))))

    def walk(self, application=0):
        """The objects of an application, and for the generic one also those of all others that show any."""
        try:
            objects = [item for start in RANGES for item in self.walk_range(application, start)]
        except StatusError as error:
            if error.status != Status.NO_APPLICATION or application == 0:
                raise
            return []
        others = [self.describe(item)["id"] for item in objects if item.kind == "application" and application == 0]
        return objects + [item for other in others for item in self.walk(other)]


def main():
    if len(sys.argv) != 3 or not sys.argv[2].isdigit():
        sys.exit("usage: od_client.py HOST PORT")
    with socket.create_connection((sys.argv[1], int(sys.argv[2])), timeout=30) as stream:
        client = Client(stream)
        client.hello()
        print(f"boot {client.boot}, limit {client.limit}")
        for item in client.walk():
            print(f"{item.application} {item.index:#06x} {item.kind} {item.name}: {client.describe(item)}")


if __name__ == "__main__":
    main()
