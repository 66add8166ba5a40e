"""A device whose lines run on samples that the test hands over; see tests/unit/plugins/piped.c."""

import re

import numpy as np
from epics_support import TEST_PLUGINS

MS = 1_000_000


def nanoseconds(text):
    return int(np.datetime64(text.rstrip("Z"), "ns").astype(np.int64))


class Piped:
    def __init__(self, serve, keys="", timeout=3600):
        """The long timeout keeps a slow test from passing for a stalled stream."""
        device = f'name = "p"; driver = "piped"; poll = 0; timeout = {timeout}; {keys}'
        self.server = serve(f"{TEST_PLUGINS} devices = ( {{ {device} }} );")
        self.server.wait_until_on()
        self.epoch = int(self.get("epoch")["value"])

    def get(self, name):
        return self.server.get(f"p.{name}")

    def put(self, name, value):
        return self.server.put(f"p.{name}", np.asarray(value).tolist())

    def refusal(self, name, value):
        status, problem = self.server.try_put(f"p.{name}", value)
        assert status in (409, 422), problem
        return problem["detail"]

    def set(self, line, **settings):
        for name, value in settings.items():
            self.put(f"{line}.{name}", value)

    def send(self, line, message):
        status, reply = self.server.send(f"p.{line}".rstrip("."), message)
        assert status == 200, reply

    def start(self, line, **settings):
        self.set(line, **settings)
        self.send(line, "START")

    def start_refusal(self, line, **settings):
        self.set(line, **settings)
        status, problem = self.server.send(f"p.{line}", "START")
        assert (status, self.get(f"{line}.state")["value"]) == (409, "on"), problem
        return problem["detail"]

    def feed(self, samples, cuts=()):
        for piece in np.split(np.asarray(samples), cuts):
            self.put("feed", piece)

    def pull(self, *counts):
        samples = []
        for count in counts:
            self.put("pull", count)
            samples += self.get("pulled")["value"]
        return np.array(samples)

    def calls(self):
        """What the driver was told to do."""
        return re.findall(r"<(.*)>", self.server.log)

    def stamp(self, name):
        """In nanoseconds after the first sample."""
        return nanoseconds(self.get(name)["time"]) - self.epoch

    def alarm(self, name):
        sample = self.get(name)
        return sample["severity"], sample["status"]

    def time_text(self, offset):
        return f"{np.datetime64(self.epoch + offset, 'ns')}Z"
