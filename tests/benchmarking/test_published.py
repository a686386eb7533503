"""The published figures, held to the committed entries."""

from noma_train.benchmarking import leaderboard_page, read_entries
from pages import ROOT

ENTRIES = {entry.name: entry for entry in read_entries(ROOT / "leaderboard").values()}


def test_the_leaderboard_is_what_its_command_writes():
    page = (ROOT / "docs/leaderboard.md").read_text(encoding="utf-8")
    assert page == leaderboard_page(list(ENTRIES.values()))
