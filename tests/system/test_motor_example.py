"""The manual's two motor drivers: built against an installed hwtree, and run against lewis."""

import shutil

import pytest
from peers import lewis, on_tcp
from support import ROOT, hwtree, wait_for
from test_new import outcomes, shell, succeed

EXAMPLE = ROOT / "docs" / "examples" / "motor"
KINDS = {"described": "text", "compiled": "device"}


@pytest.fixture(scope="module", params=KINDS)
def motor(request, installed, tmp_path_factory):
    """The driver's name, and its built project."""
    name = f"{request.param}-motor"
    project = tmp_path_factory.mktemp("motor") / name
    succeed(f"hwtree new {KINDS[request.param]} {name}", project.parent, installed)
    shutil.copytree(EXAMPLE / request.param, project, dirs_exist_ok=True)
    succeed("cmake -B build && cmake --build build", project, installed)
    return name, project


def test_it_passes_its_own_tests_and_the_suite(motor, installed):
    name, project = motor
    output = succeed("ctest --test-dir build -j2 --verbose", project, installed)
    assert outcomes(output) == {"behaviour": "Passed", "conformance": "Passed"}
    assert f"write       {name}.target: 7 values from 0 to 250 mm" in output


def test_without_its_pairing_the_suite_says_what_the_model_lacks(installed, tmp_path):
    succeed("hwtree new device compiled-motor", tmp_path, installed)
    project = tmp_path / "compiled-motor"
    shutil.copytree(EXAMPLE / "compiled", project, dirs_exist_ok=True)
    model = project / "model.c"
    model.write_text(model.read_text().replace('.first = "stop=true"', ".first = NULL"))
    succeed("cmake -B build && cmake --build build", project, installed)
    result = shell("hwtree verify compiled-motor --config compiled-motor.cfg", project, installed)
    assert result.returncode == 1
    assert '"err: not idle"; if another write must come first' in result.stdout


def test_it_is_listed_with_the_types_that_it_has(motor):
    name, project = motor
    listing = hwtree("drivers", name, env={"HWTREE_PLUGIN_PATH": str(project / "build")}).stdout
    rows = [line.split() for line in listing.splitlines()]
    assert ["status", "enum", "r", "idle", "|", "moving"] in rows
    assert ["stop", "bool", "rw"] in rows


def test_it_drives_lewis_over_http_and_as_pvs(motor, keep, serve, ca, tmp_path):
    name, project = motor
    peer = keep(lewis("example_motor", "stream", tmp_path, "-k", "lewis.examples"))
    tree = on_tcp(peer.port, f'{{ name = "m"; driver = "{name}"; }}')
    ioc = f'adapters = ({{ driver = "epics"; prefix = "{ca.prefix}"; }});'
    server = serve(f'plugin_path = [ "{project / "build"}" ]; {tree} {ioc}')
    server.wait_until_on()
    server.wait_for_value("m.stop", False)
    assert server.put("m.target", 0.2504)["value"] == 0.25
    server.wait_for_value("m.position", 0.25)
    wait_for(lambda: server.get("m.status", fresh=True)["value"] == "idle")

    ca.put("m:target", 250)
    wait_for(lambda: ca.text("m:status") == "moving" and ca.get("m:position") > 0.25)
    status, problem = server.try_put("m.target", 5)
    assert (status, problem["cause"]) == (409, "refused")
    assert 'the device answers "err: not idle"' in problem["detail"]
    assert [server.get("m.target")[key] for key in ("value", "severity")] == [250, "ok"]

    ca.put("m:stop", 1)
    server.wait_for_value("m.status", "idle")
    stopped_at = server.get("m.position", fresh=True)["value"]
    assert 0.25 < stopped_at < 250
    wait_for(lambda: ca.get("m:target_RBV") == stopped_at)
    assert server.get("m.stop")["value"] is False
