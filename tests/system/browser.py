"""Debian's Chromium, kept to loopback."""

import contextlib
import shutil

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
