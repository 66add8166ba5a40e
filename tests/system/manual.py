"""Reading the manual."""

import re
from dataclasses import dataclass

from support import ROOT

DOCS = ROOT / "docs"
EXAMPLES = DOCS / "examples"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
FENCED = re.compile(r"^( *)(```+|~~~+)([^\n]*)\n(.*?)^\1\2$", re.MULTILINE | re.DOTALL)


@dataclass
class Block:
    page: str
    label: str
    text: str
    before: str

    def __str__(self):
        return f"{self.page}:{len(self.before.splitlines()) + 1}"


def blocks_in(name, text):
    return [Block(name, found[3].strip(), found[4], text[: found.start()]) for found in FENCED.finditer(text)]


BLOCKS = [block for page in PAGES for block in blocks_in(page.name, page.read_text())]


def blocks(*labels, page=None):
    found = [block for block in BLOCKS if block.label in labels and page in (None, block.page)]
    assert found, labels
    return found


def prose(page):
    return FENCED.sub("", page.read_text())


def sections(text, marks):
    """The text under each heading of that level, by its title."""
    parts = re.split(rf"^{marks} (.*)\n", text, flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def rows(text):
    """The cells of the tables' rows, without their heads."""
    bodies = re.findall(r"^\|---.*\n((?:\|.*\n)*)", text, re.MULTILINE)
    return [[cell.strip() for cell in re.split(r"(?<!\\)\|", row)[1:-1]] for row in "".join(bodies).splitlines()]
