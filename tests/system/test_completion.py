"""Completion, with the keys pressed in an interactive bash."""

import os
import pty
import re
import socket
import subprocess
import threading

import pytest
from install_support import commands, run
from support import free_port, wait_for

TREE = """devices = (
  { name = "noise"; driver = "prng"; },
  { name = "notes"; driver = "soft"; channels = (
    { name = "shift"; type = "string"; }, { name = "level"; type = "float"; alias = "dipole"; } ); } );"""


class Shell:
    def __init__(self, prefix, folder):
        self.lines = folder / ".lines"
        self.lines.touch()
        (folder / ".rc").write_text(
            f". '{prefix}/share/bash-completion/completions/hwtree'\n"
            f"""bind -x '"\\C-t": printf "%s\\n" "$READLINE_LINE" >>{self.lines}; READLINE_LINE='\n"""
            "PS1=ready\n"
        )
        self.terminal, other = pty.openpty()
        # No test may reach the default address.
        variables = {"PATH": f"{prefix}/bin:/usr/bin", "HOME": str(folder), "TERM": "dumb", "INPUTRC": "/dev/null"}
        variables["HWTREE_URL"] = f"http://127.0.0.1:{free_port()}"
        command = ["setsid", "--ctty", "bash", "--rcfile", folder / ".rc", "-i"]
        self.process = subprocess.Popen(command, stdin=other, stdout=other, stderr=other, cwd=folder, env=variables)
        os.close(other)
        self.screen = b""
        self.reader = threading.Thread(target=self.read)
        self.reader.start()
        wait_for(lambda: b"ready" in self.screen, "the prompt")

    def read(self):
        try:
            while text := os.read(self.terminal, 4096):
                self.screen += text
        except OSError:
            return

    def press(self, keys):
        """Gives the line as it then stands."""
        count = self.lines.read_text().count("\n")
        os.write(self.terminal, f"{keys}\x14".encode())
        wait_for(lambda: self.lines.read_text().count("\n") > count, keys)
        return self.lines.read_text().splitlines()[-1]

    def tab(self, line):
        return self.press(f"{line}\t")

    def offers(self, line):
        """Meta-* inserts every completion."""
        return set(self.press(f"{line}\x1b*").split()[line.count(" ") :])

    def close(self):
        self.process.kill()
        self.process.wait()
        self.reader.join()
        os.close(self.terminal)


@pytest.fixture
def shell(installed, tmp_path):
    shell = Shell(installed, tmp_path)
    yield shell
    shell.close()
    assert not re.search(rb"bash: |hwtree: |sed: |grep: ", shell.screen), shell.screen


def test_commands_and_all_their_options(shell, installed):
    program = installed / "bin" / "hwtree"
    assert shell.tab("hwtree dr") == "hwtree drivers "
    assert shell.offers("hwtree ") == set(commands(program))
    for command in commands(program):
        options = re.findall(r"^  (--\S+)", run(program, command, "--help"), re.MULTILINE)
        assert shell.offers(f"hwtree {command} --") == set(options)


def test_values_files_and_drivers(shell, tmp_path):
    (tmp_path / "my lab.cfg").touch()
    assert shell.tab("hwtree run --simulate my") == "hwtree run --simulate my\\ lab.cfg "
    assert shell.tab("hwtree export --prefix A: db my") == "hwtree export --prefix A: db my\\ lab.cfg "
    assert shell.tab("hwtree run my\\ lab.cfg my") == "hwtree run my\\ lab.cfg my"
    assert shell.tab("hwtree check my\\ l") == "hwtree check my\\ lab.cfg "
    assert shell.offers("hwtree export ") == {"db", "bob"}
    assert shell.offers("hwtree tree --format ") == {"text", "json", "dot"}
    assert shell.tab("hwtree run --log-level=w") == "hwtree run --log-level=warning "
    assert shell.offers("hwtree drivers hp") == {"hp3458a", "hpe1313a"}
    assert shell.tab("hwtree nonsense x") == "hwtree nonsense x"


def test_channels_and_devices_of_a_running_server(shell, serve):
    server = serve(TREE)
    get = f"hwtree get --url {server.url} "
    assert shell.offers(get) == {"noise.", "notes.", "dipole"}
    assert shell.tab(f"{get}not") == f"{get}notes."
    assert shell.offers(f"{get}notes.s") == {"notes.shift", "notes.state", "notes.sys."}
    assert shell.tab(f"{get}noise.raw dip") == f"{get}noise.raw dipole "
    assert shell.offers(f"hwtree send --url={server.url} ") == {"noise", "notes"}
    assert shell.tab(f"hwtree set --url {server.url} dipole dip").endswith(" dipole dip")
    shell.press(f"export HWTREE_URL={server.url}\n")
    assert shell.tab("hwtree watch notes.l") == "hwtree watch notes.level "


def test_an_absent_or_a_mute_server_leaves_the_line_alone(shell):
    assert shell.tab("hwtree get no") == "hwtree get no"
    with socket.create_server(("127.0.0.1", 0)) as mute:
        line = f"hwtree get --url http://127.0.0.1:{mute.getsockname()[1]} no"
        assert shell.tab(line) == line
