"""Finds the code in the README and the manual."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
CLIENTS = "docs/clients.md"


def blocks(page, language, section=None):
    """Each block's code, with blank lines in front so that a traceback names the page's line."""
    text, heading, found = (ROOT / page).read_text(encoding="utf-8"), None, []
    for match in re.finditer(r"^## ([^\n]*)|^```(\w*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        heading = match[1] or heading
        if match[2] == language and section in (None, heading):
            found.append("\n" * text.count("\n", 0, match.start(3)) + match[3])
    assert found, f"{page} has no such {language}"
    return found
