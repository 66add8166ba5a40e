"""Debian's Chromium, kept to loopback, and a network that fails it."""

import contextlib
import select
import shutil
import socket
import socketserver
import threading

from playwright.sync_api import expect, sync_playwright
from support import PATIENCE

expect.set_options(timeout=PATIENCE * 1000)


@contextlib.contextmanager
def chromium():
    program = shutil.which("chromium")
    assert program, "chromium is missing; tools/setup installs it"
    with sync_playwright() as playwright:
        no_names = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(executable_path=program, args=[no_names, "--no-proxy-server"])
        yield browser
        browser.close()


def is_fault(line):
    """Chromium also logs each refusal by the server as an error."""
    return line.type == "error" and not line.text.startswith("Failed to load resource")


@contextlib.contextmanager
def opened(browser, server, view="", **options):
    """The page at a view. It must raise no error, and ask nothing of any other server."""
    with browser.new_context(**options) as context:
        page, faults = context.new_page(), []
        page.set_default_timeout(PATIENCE * 1000)
        page.on("pageerror", faults.append)
        page.on("console", lambda line: is_fault(line) and faults.append(line.text))
        page.on("request", lambda request: request.url.startswith(server.url) or faults.append(request.url))
        page.goto(f"{server.url}/#/{view}")
        yield page
        assert not faults, faults


def row(page, name, part=""):
    return page.locator(f'[data-channel="{name}"] {part}')


def type_value(page, name, text):
    field = page.get_by_label(f"New value of {name}", exact=True)
    field.fill(text)
    field.press("Enter")


class CuttingRelay(socketserver.ThreadingTCPServer):
    """Passes everything to a server and back, but cuts the connection in place of the reply to the first PUT."""

    daemon_threads = True

    def __init__(self, address):
        super().__init__(("127.0.0.1", 0), None)
        self.target, self.writes = address, 0
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def finish_request(self, request, client_address):
        with contextlib.suppress(OSError), socket.create_connection(self.target) as server:
            cuts = False
            while True:
                source = select.select([request, server], [], [])[0][0]
                data = source.recv(65536)
                if not data or (cuts and source is server):
                    return
                if source is request and data.startswith(b"PUT "):
                    self.writes += 1
                    cuts = self.writes == 1
                (server if source is request else request).sendall(data)
