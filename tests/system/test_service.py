"""The systemd unit, and what `hwtree run` tells a service manager."""

import json
import os
import socket
import subprocess

import pytest
from epics_support import TEST_PLUGINS
from install_support import run
from support import PATIENCE, free_port, hwtree, wait_for

NOISE = '{ name = "noise"; driver = "prng"; }'
WATCHDOG = {"WATCHDOG_USEC": "200000"}


class Manager:
    """The listening end of NOTIFY_SOCKET."""

    def __init__(self, name):
        self.env = {"NOTIFY_SOCKET": name}
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(name.replace("@", "\0", 1))
        self.socket.settimeout(PATIENCE)

    def next(self):
        return dict(line.split("=", 1) for line in self.socket.recv(4096).decode().splitlines())

    def next_with(self, key, text=""):
        return wait_for(lambda: key in (message := self.next()) and text in message[key] and message, key)

    def forget(self):
        self.socket.setblocking(False)
        with pytest.raises(BlockingIOError):
            while True:
                self.socket.recv(4096)
        self.socket.settimeout(PATIENCE)


@pytest.fixture
def manager(keep):
    manager = Manager(f"@hwtree-test-{os.getpid()}")
    keep(manager.socket)
    return manager


@pytest.fixture
def unit(installed, tmp_path):
    """The installed unit. systemd-analyze seeks a bare command only in the system's own folders."""
    path = tmp_path / "hwtree@lab.service"
    text = (installed / "lib" / "systemd" / "system" / "hwtree@.service").read_text()
    path.write_text(text.replace("ExecStart=hwtree ", f"ExecStart={installed}/bin/hwtree "))
    return path


def test_systemd_has_no_complaint_about_the_unit(unit, installed):
    variables = {**os.environ, "MANPATH": str(installed / "share" / "man")}
    result = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True, env=variables)
    assert (result.returncode, result.stdout + result.stderr) == (0, "")


def test_the_unit_is_hardened_but_reaches_serial_ports_and_the_network(unit):
    rows = json.loads(run("systemd-analyze", "security", "--offline=true", "--threshold=20", "--json=short", unit))
    rows = {row["name"]: row for row in rows}
    assert not any(rows[name]["set"] for name in ("PrivateDevices=", "PrivateNetwork=", "PrivateUsers="))
    assert "char-tty*:rw" in rows["DeviceAllow="]["description"]
    assert rows["User=/DynamicUser="]["set"]
    assert "\nSupplementaryGroups=dialout\n" in unit.read_text()


def test_ready_comes_once_it_listens_and_stopping_at_the_signal(serve, tmp_path, keep):
    manager = Manager(str(tmp_path / "notify"))
    keep(manager.socket)
    port = free_port()
    absent = f'{{ name = "lan"; driver = "tcp"; endpoint = "127.0.0.1:{free_port()}"; }}'
    server = serve(f"devices = ({NOISE}, {absent});", env=manager.env, listen=f"127.0.0.1:{port}")
    first = manager.next()
    assert first["READY"] == "1" and "WATCHDOG" not in first
    socket.create_connection(("127.0.0.1", port)).close()
    manager.next_with("STATUS", "1 of 2 devices on")
    assert server.stop() == 0
    manager.next_with("STOPPING")


def test_a_tree_that_cannot_listen_is_never_ready(manager, tmp_path, keep):
    taken = keep(socket.create_server(("127.0.0.1", 0)))
    (tmp_path / "tree.cfg").write_text(f"devices = ({NOISE});")
    listen = f"127.0.0.1:{taken.getsockname()[1]}"
    assert hwtree("run", tmp_path / "tree.cfg", "--listen", listen, env={**os.environ, **manager.env}).returncode == 1
    manager.socket.setblocking(False)
    with pytest.raises(BlockingIOError):
        manager.next()


def test_the_watchdog_is_fed_despite_one_hung_driver_but_not_while_the_workers_are_stuck(serve, manager, tmp_path):
    gates = [tmp_path / "a", tmp_path / "b"]
    devices = ", ".join(f'{{ name = "{g.name}"; driver = "stuck"; gate = "{g}"; poll = 0.02; }}' for g in gates)
    server = serve(f"{TEST_PLUGINS} devices = ({devices});", env={**manager.env, **WATCHDOG})
    server.wait_until_on()
    try:
        gates[0].touch()
        wait_for(lambda: "a: hanging" in server.log)
        manager.forget()
        for _ in range(4):
            manager.next_with("WATCHDOG")

        # Two workers serve all that is not expected to wait.
        gates[1].touch()
        wait_for(lambda: "b: hanging" in server.log)
        manager.forget()
        unfed = {"STATUS": "2 of 2 devices on; the tree does not answer"}
        wait_for(lambda: all(manager.next() == unfed for _ in range(8)), "two whole intervals with no feeding")
    finally:
        for gate in gates:
            gate.unlink(missing_ok=True)
    assert manager.next_with("WATCHDOG") == {"WATCHDOG": "1", "STATUS": "2 of 2 devices on"}


def test_the_watchdog_of_another_process_is_left_alone(serve, manager):
    serve(f"devices = ({NOISE});", env={**manager.env, **WATCHDOG, "WATCHDOG_PID": "1"})
    assert not any("WATCHDOG" in manager.next() for _ in range(2))


def test_ready_is_told_again_until_the_manager_hears_it(serve, tmp_path, keep):
    name = str(tmp_path / "notify")
    server = serve(f"devices = ({NOISE});", env={"NOTIFY_SOCKET": name, **WATCHDOG})
    wait_for(lambda: "cannot report to NOTIFY_SOCKET: No such file" in server.log)
    manager = Manager(name)
    keep(manager.socket)
    assert ["READY" in manager.next() for _ in range(2)] == [True, False]


@pytest.mark.parametrize(
    "name, value",
    [
        ("NOTIFY_SOCKET", "relative"),
        ("NOTIFY_SOCKET", "/" + "x" * 200),
        ("WATCHDOG_USEC", "0"),
        ("WATCHDOG_USEC", "5s"),
    ],
)
def test_a_bad_variable_is_refused_before_the_start(manager, tmp_path, name, value):
    (tmp_path / "tree.cfg").write_text(f"devices = ({NOISE});")
    variables = {**os.environ, **manager.env, name: value}
    result = hwtree("run", tmp_path / "tree.cfg", "--listen", "127.0.0.1:0", env=variables)
    assert result.returncode == 1 and result.stderr.startswith(f"hwtree: {name} must be")
