"""A web server on loopback that holds firmware, and misbehaves on request."""

import contextlib
import hashlib
import http.server
import random
import ssl
import threading

from epics_support import TEST_PLUGINS

IMAGE = b"good" + random.Random(1).randbytes(300_000)


def meta(image="image.bin", data=IMAGE):
    return (
        f'<firmware image="{image}" version="2.0" sha256="{hashlib.sha256(data).hexdigest().upper()}">'
        '<target device="FB100" module="fpga"/></firmware>'
    ).encode()


def config(*sources, keys=""):
    listed = ", ".join(f'"{source}"' for source in sources)
    return (
        f"{TEST_PLUGINS} firmware = {{ sources = [ {listed} ]; {keys} }};"
        'devices = ({ name = "board"; driver = "flashable"; gate = "gate"; copy = "flashed"; swap = "swap"; },'
        '           { name = "noise"; driver = "prng"; });'
    )


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        answer = self.server.files.get(self.path)
        with contextlib.suppress(OSError):
            if callable(answer):
                answer(self)
            elif isinstance(answer, str):
                self.answer(302, b"moved", Location=answer)
            else:
                self.answer(404 if answer is None else 200, answer or b"no such file")

    def answer(self, status, body, length=None, **headers):
        """A length of 0 leaves its header out."""
        self.send_response(status)
        if length != 0:
            self.send_header("Content-Length", length or len(body))
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def web_server(certificate=None):
    """Its `files` map a path to bytes, to the target of a redirect, or to a function of the handler."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate, certificate.with_suffix(".key"))
            server.socket = context.wrap_socket(server.socket, server_side=True)
        server.url = f"http{'s' if certificate else ''}://127.0.0.1:{server.server_port}"
        server.files = {"/fw/meta.xml": meta(), "/fw/image.bin": IMAGE}
        server.asked = []
        server.released = threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.released.set()
            server.shutdown()
