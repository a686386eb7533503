"""The published figures, held to the committed entries."""

import re

from noma_gym.scenario import as_scenario
from noma_train.benchmarking import SCENARIOS, leaderboard_page, read_entries
from pages import ROOT

ENTRIES = {entry.name: entry for entry in read_entries(ROOT / "leaderboard").values()}


def test_the_leaderboard_is_what_its_command_writes():
    page = (ROOT / "docs/leaderboard.md").read_text(encoding="utf-8")
    assert page == leaderboard_page(list(ENTRIES.values()))


def test_the_readme_has_each_tasks_scores_from_the_entries():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| \[.*\), `(.*)` \|.*\|.*\| (.*) \| (.*) \| (.*) \|$", readme)
    assert sorted(as_scenario(row[0]).env_id for row in rows) == sorted(
        {as_scenario(each).env_id for each in SCENARIOS}
    )
    for scenario, *shown in rows:
        entries = [ENTRIES[name] for name in ("ppo", "task-learner", "best-classical")]
        assert not any(entry.unofficial for entry in entries)
        assert shown == [_as_shown(entry.results[scenario]) for entry in entries]


def _as_shown(result):
    """A learner that is not pure RL has a star."""
    return f"{result.score.value:.3f}" + r"\*" * bool(result.seeds and result.all_uses)


def test_the_readmes_headlines_are_the_entries_scores():
    section = (ROOT / "README.md").read_text(encoding="utf-8").split("## Headline figures")[1]
    *scores, lead = re.findall(r"0\.\d+", section.split("\n## ")[0])
    names = ("ppo", "best-classical", "task-learner")
    assert scores == [f"{ENTRIES[name].score.value:.3f}" for name in names]
    learned = ENTRIES["task-learner"].results.values()
    assert max(result.difference.value for result in learned) < float(lead)
