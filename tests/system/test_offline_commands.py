"""hwtree check, tree and drivers."""

import signal
import subprocess

from support import HALL_A, ROOT, hwtree


def test_check_prints_every_error_with_its_place(tmp_path):
    (tmp_path / "bad.cfg").write_text(
        'devices = (\n{ name = "a"; driver = "prgn"; },\n{ name = "b"; driver = "prng"; pol = 1; });\n'
    )
    result = hwtree("check", "bad.cfg", cwd=tmp_path)
    first, second = result.stderr.splitlines()
    assert (result.returncode, result.stdout) == (1, "")
    assert first.startswith("bad.cfg:2: ") and "did you mean 'prng'" in first
    assert second.startswith("bad.cfg:3: ") and "did you mean 'poll'" in second


def test_check_warns_of_outputs_that_rest_on_a_guess():
    result = hwtree("check", HALL_A)
    assert (result.returncode, result.stderr.count("allow_inferred")) == (0, 2)
    assert "24 devices" in result.stdout


def test_tree_draws_text_and_dot():
    text = hwtree("tree", HALL_A).stdout
    assert "`- nmr (pt2025)  GPIB address 10" in text
    assert text.index("A16 0x0200-0x02FF   ") < text.index("A16 0x0300-0x037F   ")
    dot = hwtree("tree", HALL_A, "--format", "dot").stdout
    plain = subprocess.run(["dot", "-Tplain"], input=dot, capture_output=True, text=True, check=True).stdout
    assert (plain.count("\nnode "), plain.count("\nedge ")) == (25, 24)


def test_each_driver_states_its_evidence_and_has_its_docs():
    listed = [line.split()[:2] for line in hwtree("drivers").stdout.splitlines()]
    drivers = [name for name, kind in listed if kind not in ("adapter", "service")]
    manual = (ROOT / "docs" / "drivers.md").read_text()
    assert len(drivers) >= 18
    for driver in drivers:
        text = hwtree("drivers", driver).stdout
        assert "Checked against: " in text and "not stated" not in text
        assert f"`{driver}`" in manual
    assert "inferred: " in hwtree("drivers", "vmic1182").stdout
    assert "did you mean 'ls450'" in hwtree("drivers", "ls45").stderr


def test_a_back_end_whose_hardware_is_missing_points_to_simulation(serve):
    server = serve(
        'devices = ({ name = "crate"; driver = "vme-user"; path = "none"; }, { name = "slots"; driver = "ipic"; });'
    )
    for name in ("crate", "slots"):
        server.wait_for_value(f"{name}.state", "error")
        assert "--simulate" in server.get(f"{name}.sys.reason")["value"]
    assert server.stop(signal.SIGINT) == 0
