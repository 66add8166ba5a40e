"""The far ends of links: other programs, pseudo-terminals, and instruments played by a function."""

import contextlib
import os
import pty
import select
import socket
import subprocess
import sys
import threading
import tty
from pathlib import Path

from support import BUILD, free_port, wait_for


def is_listening(port):
    """Without connecting, which some servers would count as their one client."""
    lines = Path("/proc/net/tcp").read_text().splitlines()
    return any(f"0100007F:{port:04X} 00000000:0000 0A" in line for line in lines)


class Program(contextlib.AbstractContextManager):
    """A server that can be killed and started again."""

    def __init__(self, command, is_ready, log_path):
        self.command, self.is_ready, self.log_path = [*map(str, command)], is_ready, log_path
        self.start()

    def start(self):
        with open(self.log_path, "w") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log, stdin=subprocess.DEVNULL)
        wait_for(lambda: self.process.poll() is not None or self.is_ready(), f"{self.command[0]} to start")
        assert self.process.poll() is None, self.log

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __exit__(self, *_):
        self.kill()


def lewis(device, protocol, folder, *arguments):
    port = free_port()
    options = f"{protocol}: {{bind_address: 127.0.0.1, port: {port}}}"
    command = [Path(sys.executable).with_name("lewis"), device, "-c", "0.01", "-p", options, *arguments]
    program = Program(command, lambda: is_listening(port), folder / "lewis.log")
    program.port = port
    return program


class Background(contextlib.AbstractContextManager):
    """Calls a handler whenever its descriptor has input, in one thread. A handler that raises is dropped."""

    def __init__(self):
        self.handlers = {}
        self.is_running = True
        self.thread = threading.Thread(target=self._run, daemon=True)
        self.thread.start()

    def _run(self):
        while self.is_running:
            for source in select.select([*self.handlers], [], [], 0.01)[0]:
                try:
                    self.handlers[source]()
                except (OSError, EOFError):
                    del self.handlers[source]

    def stop(self):
        self.is_running = False
        self.thread.join()

    def __exit__(self, *_):
        self.stop()


def read_some(fd):
    if not (data := os.read(fd, 65536)):
        raise EOFError
    return data


class Terminal(Background):
    """A pseudo-terminal under a fixed name, as udev gives one to a USB adapter."""

    def __init__(self, path):
        super().__init__()
        self.path = path
        self.fd, self.port_fd = pty.openpty()
        tty.setraw(self.port_fd)
        path.symlink_to(os.ttyname(self.port_fd))

    def serve(self, receive):
        """`receive` is given the bytes that come, and a function that sends."""
        self.handlers[self.fd] = lambda: receive(read_some(self.fd), lambda data: os.write(self.fd, data))
        return self

    def join(self, fd):
        self.handlers[fd] = lambda: os.write(self.fd, read_some(fd))
        return self.serve(lambda data, _: os.write(fd, data))

    def __exit__(self, *_):
        """Unplugs it."""
        if self.is_running:
            self.stop()
            self.path.unlink()
            os.close(self.fd)
            os.close(self.port_fd)


class TcpServer(Background):
    """Each connection gets a `receive` function, as for a Terminal, from `connect`."""

    def __init__(self, connect, port=0):
        super().__init__()
        self.listener = socket.create_server(("127.0.0.1", port))
        self.port = self.listener.getsockname()[1]
        self.connections = []
        self.handlers[self.listener] = lambda: self._accept(connect())

    def _accept(self, receive):
        connection = self.listener.accept()[0]
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.connections.append(connection)
        self.handlers[connection] = lambda: receive(read_some(connection.fileno()), connection.sendall)

    def push(self, data):
        self.connections[-1].sendall(data)

    def __exit__(self, *_):
        self.stop()
        for each in [self.listener, *self.connections]:
            each.close()


class Lines:
    """A `receive` function for an instrument: `answer` maps a line to the bytes of its reply, or to None."""

    def __init__(self, answer, terminator=b"\n"):
        self.answer, self.terminator = answer, terminator
        self.rest = b""
        self.heard = []

    def __call__(self, data, send):
        *lines, self.rest = (self.rest + data).split(self.terminator)
        for line in lines:
            self.heard.append(line)
            if reply := self.answer(line):
                send(reply)


def text_device(channels, keys=""):
    return f'{{ name = "t"; driver = "text"; retry = 0.1; {keys} channels = ({channels}); }}'


def on_link(driver, keys, devices):
    return f'devices = ({{ name = "link"; driver = "{driver}"; retry = 0.1; {keys} devices = ({devices}); }});'


def on_tcp(port, devices, driver="tcp"):
    return on_link(driver, f'endpoint = "127.0.0.1:{port}";', devices)


def kernel_stand_in(folder):
    """The environment in which stand_ins/kernel.c plays the kernel, from `folder`."""
    return {"LD_PRELOAD": str(BUILD / "tests" / "system" / "kernel-stand-in.so"), "STAND_IN": str(folder)}
