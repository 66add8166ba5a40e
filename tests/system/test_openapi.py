"""The OpenAPI document describes the server that serves it."""

import re
import subprocess
import sys
from pathlib import Path

SCHEMATHESIS = Path(sys.executable).with_name("schemathesis")
SETTINGS = Path(__file__).with_name("schemathesis.toml")
CONFIG = """
devices = ( { name = "target"; driver = "soft"; }, { name = "s"; driver = "soft"; channels = (
  { name = "f"; unit = "A"; min = -500; max = 500; alarm = { high = 400; }; alias = "dipole"; },
  { name = "i"; type = "int"; }, { name = "b"; type = "bool"; }, { name = "text"; type = "string"; },
  { name = "mode"; type = "enum"; labels = [ "idle", "ramp" ]; },
  { name = "wave"; type = "array"; element = "int16"; length = 100; } ); } );
adapters = ( { driver = "rest"; metrics = [ "s.*" ]; tokens = "tokens"; anonymous = [ "*" ]; } );
"""
# It cannot switch off the device that has the outputs, so a 503 from one of them is a fault.
SECRET = "0123456789abcdef"
RIGHTS = "read:* write:s.? write:s.text write:s.mode write:s.wave write:target.*"


def test_schemathesis_finds_no_fault(serve, tmp_path):
    (tmp_path / "tokens").write_text(f"fuzzer {SECRET} {RIGHTS}\n")
    server = serve(CONFIG)
    server.wait_until_on()
    command = [SCHEMATHESIS, "--config-file", SETTINGS, "run", f"{server.url}/api/v1/openapi.json"]
    command += ["--url", server.url, "--header", f"Authorization: Bearer {SECRET}"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
    assert result.returncode == 0, result.stdout + result.stderr
    assert re.search(r"write s\.", server.log), "no write got as far as a device"
    assert "TEST-QUICK" in server.log, "no real message got as far as a device"
