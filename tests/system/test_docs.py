"""The manual's examples are real files, and they work."""

import re
import struct
import subprocess

from support import BUILD, ROOT, hwtree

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


def test_the_example_bus_type_carries_a_shipped_driver_and_finds_overlaps(serve, tmp_path):
    card = tmp_path / "card"
    card.write_bytes(bytes(0x1000))
    variables = {"CARD": str(card), "HWTREE_PLUGIN_PATH": str(BUILD / "docs" / "examples")}
    server = serve(EXAMPLES / "paged.cfg", env=variables)
    server.wait_until_on()
    server.put("module.level", 0x12345678)
    words = struct.unpack("<1024I", card.read_bytes())
    assert {4 * i: word for i, word in enumerate(words) if word} == {0x000: 3, 0x108: 0x12345678}

    second = (
        '{ name = "other"; driver = "registers"; page = 3; channels = ({ name = "x"; at = 0; format = "uint8"; }); },'
    )
    crowded = tmp_path / "crowded.cfg"
    crowded.write_text((EXAMPLES / "paged.cfg").read_text().replace('{ name = "module"', second + '{ name = "module"'))
    result = hwtree("check", crowded, env=variables)
    assert result.returncode == 1
    assert all(word in result.stderr for word in ("page 3", "'other'", "'module'"))
