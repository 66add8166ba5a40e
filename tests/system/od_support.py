"""The example board in a process of its own, and trees that serve a board."""

import contextlib
import subprocess

from od_peer import Peer
from support import BUILD, PATIENCE

GENERIC = "b.generic."


def tree(port, keys="", top=""):
    return f"""{top} devices = ({{ name = "lan"; driver = "tcp"; endpoint = "127.0.0.1:{port}"; retry = 0.1; devices = (
        {{ name = "link"; driver = "od-stream"; devices = (
          {{ name = "b"; driver = "od-board"; retry = 0.1; timeout = 5; {keys} }}); }}); }});"""


def meet_peer(serve, keep, objects, keys):
    peer = keep(Peer(*objects))
    server = serve(tree(peer.port, keys))
    server.wait_until_on()
    return peer, server


class ExampleBoard(contextlib.AbstractContextManager):
    def __init__(self, *arguments, port=0):
        command = [BUILD / "bin" / "hwtree-od-board", "--listen", f"127.0.0.1:{port}", *arguments]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1)
        self.port = int(self.process.stdout.readline().rsplit(":", 1)[1])

    def tell(self, line):
        self.process.stdin.write(line + "\n")
        assert self.process.stdout.readline() == "ok\n", line

    def __exit__(self, *_):
        if self.process.returncode is None:
            self.process.terminate()
            self.process.communicate(timeout=PATIENCE)
        assert self.process.returncode == 0
