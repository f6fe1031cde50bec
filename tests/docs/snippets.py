"""The fenced blocks of the manual. A comment on the line before one says how it is checked.

<!-- not run: why -->     a shell or Python block that other tests cover, or that installs something
<!-- POST /queue -->      a JSON block that is a whole request
"""

import re
from typing import NamedTuple

from tests.servers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


class Snippet(NamedTuple):
    note: str
    language: str
    text: str


def snippets(page):
    pattern = r"^(?:<!-- ([^\n]*) -->\n)?```(\w*)\n(.*?)^```$"
    return [Snippet(*found) for found in re.findall(pattern, page.read_text(encoding="utf-8"), re.M | re.S)]
