"""Updating firmware through the command, HTTP and EPICS."""

import concurrent.futures
import contextlib
import json
import os
import pty
import socket
import subprocess

import pytest
from firmware_support import IMAGE, config, meta
from support import HWTREE, PATIENCE, hwtree, wait_for

DONE = f"flashed fpga 2.0 ({len(IMAGE)} bytes); the device reports version 2.0"


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "my firmware"
    folder.mkdir()
    (folder / "image.bin").write_bytes(IMAGE)
    (folder / "meta.xml").write_bytes(meta())
    (folder / "wrong.xml").write_bytes(meta(data=b"another"))
    return folder


@pytest.fixture
def server(serve, folder):
    server = serve(config("my firmware"))
    server.wait_until_on()
    return server


def test_the_command_takes_a_path_from_its_own_folder_and_changes_the_version(server, folder, tmp_path):
    result = hwtree("firmware", "board", "./meta.xml", "--url", server.url, cwd=folder)
    assert (result.returncode, result.stdout) == (0, DONE + "\n")
    assert result.stderr.endswith("100% done\n")
    assert (tmp_path / "flashed").read_bytes() == IMAGE
    assert server.client("get", "board.sys.firmware_version").stdout == "board.sys.firmware_version 2.0\n"


def test_a_dry_run_leaves_the_device_alone(server, tmp_path):
    result = server.client("firmware", "board", "meta.xml", "--dry-run", "--json")
    assert (result.returncode, json.loads(result.stdout)["reply"][:17]) == (0, "verified fpga 2.0")
    assert server.get("board.sys.firmware_version")["value"] == "1.0"
    assert not (tmp_path / "flashed").exists()


@pytest.mark.parametrize(
    "arguments, reason",
    [
        (("board", "wrong.xml"), "wrong checksum"),
        (("board", "wrong.xml", "--dry-run"), "wrong checksum"),
        (("board", "absent.xml"), "there is no absent.xml"),
        (("noise", "meta.xml"), "the driver of 'noise' cannot update firmware"),
        (("bord", "meta.xml"), "did you mean 'board'?"),
    ],
)
def test_a_refusal_exits_with_1_and_the_reason(server, arguments, reason):
    result = server.client("firmware", *arguments)
    assert (result.returncode, result.stdout) == (1, "")
    assert reason in result.stderr
    assert "100%" not in result.stderr


@pytest.mark.parametrize(
    "make_ends, half_way, end",
    [
        (pty.openpty, b"\r[################..............]  54% flashing fpga 2.0", b"100% done\x1b[K\r\n"),
        (os.pipe, b" 54% flashing fpga 2.0\n", b"100% done\n"),
    ],
    ids=["terminal", "pipe"],
)
def test_progress_shows_while_the_others_go_on(server, tmp_path, make_ends, half_way, end):
    (tmp_path / "gate").touch()
    ours, theirs = make_ends()
    os.set_blocking(ours, False)
    shown = bytearray()

    def has_shown(text):
        with contextlib.suppress(BlockingIOError):
            shown.extend(os.read(ours, 4096))
        return text in shown

    command = [HWTREE, "firmware", "board", "meta.xml", "--url", server.url]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, text=True) as process:
        try:
            wait_for(lambda: has_shown(half_way), "the progress")
            assert server.get("board.state")["value"] == "init"
            assert server.get("noise.raw", fresh=True)["severity"] == "ok"
        finally:
            (tmp_path / "gate").unlink()
        assert process.communicate(timeout=PATIENCE)[0] == DONE + "\n"
    wait_for(lambda: has_shown(end), "the end")
    assert (b"\r" in shown) == (make_ends is pty.openpty)
    os.close(ours)
    os.close(theirs)


def test_http_starts_it_by_a_write_or_a_message(server, folder):
    status, problem = server.try_put("board.sys.firmware.update", "wrong.xml")
    assert (status, "wrong checksum" in problem["detail"]) == (409, True)
    assert server.send("board", "FIRMWARE 7 meta.xml dry-run")[1]["reply"].startswith("verified")
    server.put("board.sys.firmware.update", str(folder / "meta.xml"))
    assert server.get("board.sys.firmware.status")["value"] == DONE


def test_a_token_needs_the_right_to_write(serve, folder, tmp_path):
    (tmp_path / "tokens").write_text(f"reader {'r' * 16} read:*\nwriter {'w' * 16} write:board.*\n")
    server = serve(config("my firmware") + 'adapters = ({ driver = "rest"; tokens = "tokens"; });')
    wait_for(lambda: server.request("GET", "/readyz")[0] == 200)
    assert server.client("firmware", "board", "meta.xml", HWTREE_TOKEN="r" * 16).returncode == 1
    assert not (tmp_path / "flashed").exists()
    assert server.client("firmware", "board", "meta.xml", HWTREE_TOKEN="w" * 16).stdout == DONE + "\n"


def test_a_flash_may_outlast_the_servers_idle_limit(serve, folder, tmp_path):
    server = serve(config("my firmware") + 'adapters = ({ driver = "rest"; limits = { idle = 1; }; });')
    server.wait_until_on()
    (tmp_path / "gate").touch()
    with concurrent.futures.ThreadPoolExecutor() as pool:
        outcome = pool.submit(server.client, "firmware", "board", "meta.xml")
        server.wait_for_value("board.state", "init")
        with socket.create_connection(server.address, PATIENCE) as idler:
            while idler.recv(4096):
                pass
        (tmp_path / "gate").unlink()
        assert outcome.result().stdout == DONE + "\n"


def test_epics_starts_it_and_shows_the_progress(serve, folder, tmp_path, ca):
    server = serve(config("my firmware") + f'adapters = ({{ driver = "epics"; prefix = "{ca.prefix}"; }});')
    server.wait_until_on()
    ca.wait_for_value("board:sys:firmware:stage", 0)
    ca.put("board:sys:firmware:update", "wrong.xml")
    wait_for(lambda: ca.text("board:sys:firmware:stage") == "refused")
    assert "wrong checksum" in ca.text("board:sys:firmware:status.VAL$")
    assert ca.alarm("board:sys:firmware:update")[0] == "INVALID"

    (tmp_path / "gate").touch()
    ca.pv("board:sys:firmware:update.VAL$").put(str(folder / "meta.xml"))
    ca.wait_for_value("board:sys:firmware:progress", 54)
    wait_for(lambda: ca.text("board:state_RBV") == "init" and ca.alarm("board:output_RBV")[0] == "INVALID")
    (tmp_path / "gate").unlink()
    ca.wait_for_value("board:sys:firmware_version", "2.0")
    wait_for(lambda: ca.text("board:sys:firmware:stage") == "done")
    assert server.log.count("<flash") == 1
