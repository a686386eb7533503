"""The published figures, held to the committed entries."""

import re

from noma_train.benchmarking import SCENARIOS, leaderboard_page, read_entries
from pages import ROOT

ENTRIES = {entry.name: entry for entry in read_entries(ROOT / "leaderboard").values()}


def test_the_leaderboard_is_what_its_command_writes():
    page = (ROOT / "docs/leaderboard.md").read_text(encoding="utf-8")
    assert page == leaderboard_page(list(ENTRIES.values()))


def test_the_readmes_table_has_the_entries_scores():
    section = (ROOT / "README.md").read_text(encoding="utf-8").split("## The benchmark")[1]
    heading, _, *rows = re.findall(r"(?m)^\|.*", section.split("\n## ")[0])
    entries = [ENTRIES[name] for name in re.findall("`(.*?)`", heading)]
    scores = [[entry.results[each].score for entry in entries] for each in SCENARIOS]
    scores.append([entry.score for entry in entries])
    shown = [re.findall(r"0\.\d+", row) for row in rows]
    assert shown == [[f"{each.value:.3f}" for each in row] for row in scores]
    assert not any(entry.unofficial for entry in entries)
    assert {entry.name for entry in entries if entry.track != "RL"} == {"best-classical"}
