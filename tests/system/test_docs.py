"""The manual's examples are real files, and they work."""

import re
import subprocess

from support import BUILD, ROOT

EXAMPLES = ROOT / "docs" / "examples"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_each_example_stands_in_a_page_as_it_is():
    manual = "".join(page.read_text() for page in PAGES)
    for example in [*EXAMPLES.glob("*.c"), *EXAMPLES.glob("*.cfg")]:
        assert example.read_text() in manual, example.name


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
    assert all(f"docs/{page.name}" in PAGES[0].read_text() for page in PAGES[1:])


def test_the_program_of_30_lines_reads_writes_and_subscribes():
    assert len((EXAMPLES / "embed.c").read_text().splitlines()) <= 30
    program = BUILD / "docs" / "examples" / "example-embed"
    result = subprocess.run([program], cwd=EXAMPLES, capture_output=True, text=True, timeout=60)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.splitlines() == ["read: 2.5 V, ok", "event: 0 V, invalid", "event: 2.5 V, ok"]


def test_the_example_driver_works_with_its_model(serve):
    server = serve(
        f'plugin_path = [ "{BUILD / "docs" / "examples"}" ];'
        'devices = ({ name = "lan"; driver = "tcp"; endpoint = "127.0.0.1:9";'
        '             devices = ({ name = "g"; driver = "gauge"; }); });',
        "--simulate",
    )
    server.put("g.sim.pressure", 2.5e-7)
    server.wait_for_value("g.pressure", 2.5e-7)
