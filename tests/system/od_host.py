"""A host for testing the example board against docs/od-protocol.md. It shares no code with the board."""

from od_client import (
    TRANSACTION,
    Client,
    Entry,
    Event,
    pack,
    put,
    unpack,
)

IDLE = 0xFE1CFE1C
CREATE, START, SHUTDOWN, APPLICATION_IDLE = 0, 1, 2, 0xFE
CONFIRMED, REFUSED = "confirmed", "refused"
FIRST_TYPE = Entry(0, 0x1000, 0)


class Host(Client):
    """Names an entry as `Object.field`, with `0/` or `2/` in front for an object outside of Vacuum."""

    def learn(self):
        self.hello()
        self.objects = {
            ("" if item.application == 1 else f"{item.application}/") + item.name: item for item in self.walk()
        }
        self.entries = {
            f"{name}.{field}": item.entry(field) for name, item in self.objects.items() for field in item.formats
        }
        self.forms = {item.entry(field): form for item in self.objects.values() for field, form in item.formats.items()}
        if "Pressure Delta" in self.objects:
            self.forms[self.entries["Pressure Delta.delta"]] = "d"
        self.sets = {}
        return self

    def put(self, name, value):
        entry = self.entries[name]
        return put(entry, value if isinstance(value, bytes) else pack(self.forms[entry], value))

    def read(self, name):
        return unpack(self.forms[self.entries[name]], *self.get(self.entries[name]))

    def send(self, *sets):
        """Sets each name to the value after it in one transaction. Returns the reply's status."""
        names, values = sets[::2], sets[1::2]
        reply = self.request(TRANSACTION, b"".join(map(self.put, names, values)))
        self.sets[reply.id] = names
        return reply.status

    def write(self, *sets):
        assert self.send(*sets) == 0

    def tell_of(self, item):
        if isinstance(item, Event):
            name = next(name for name, entry in self.entries.items() if entry == item.entry)
            return name, unpack(self.forms[item.entry], item.value)
        name = self.sets[item.id][item.operation]
        return name, unpack(self.forms[self.entries[name]], item.value), {0: CONFIRMED, 11: REFUSED}[item.status]

    def news(self, until=None):
        """All that the board has sent, up to a reply that is asked for after `until` has come."""
        while until and until not in map(self.tell_of, self.inbox):
            assert self.receive() is None
        self.get(FIRST_TYPE)
        assert not self.missed_events
        items, self.inbox = self.inbox, []
        return [self.tell_of(item) for item in items]

    def settle(self, *sets):
        self.write(*sets)
        return self.news()

    def lead(self, application, command, status):
        self.write(f"0/{application}.command", command)
        return self.news(until=(f"0/{application}.status", status))


def outcome(host, *operations):
    reply = host.request(TRANSACTION, b"".join(operations))
    assert reply.status == 0 or reply.results == b""
    return reply.status, reply.operation
