"""The OpenAPI document describes the server that serves it."""

import subprocess
import sys
from pathlib import Path

SCHEMATHESIS = Path(sys.executable).with_name("schemathesis")
CONFIG = """
devices = ( { name = "s"; driver = "soft"; channels = (
  { name = "f"; unit = "A"; min = -500; max = 500; alarm = { high = 400; }; alias = "dipole"; },
  { name = "i"; type = "int"; }, { name = "b"; type = "bool"; }, { name = "text"; type = "string"; },
  { name = "mode"; type = "enum"; labels = [ "idle", "ramp" ]; },
  { name = "wave"; type = "array"; element = "int16"; length = 100; } ); } );
adapters = ( { driver = "rest"; metrics = [ "s.*" ]; } );
"""


def test_schemathesis_finds_no_fault(serve, tmp_path):
    server = serve(CONFIG)
    server.wait_until_on()
    settings = Path(__file__).with_name("schemathesis.toml")
    command = [SCHEMATHESIS, "--config-file", settings, "run", f"{server.url}/api/v1/openapi.json", "--url", server.url]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
    assert result.returncode == 0, result.stdout + result.stderr
