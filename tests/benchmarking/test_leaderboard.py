"""`noma-gym leaderboard`: checking entries, scoring again, and the page."""

import json
import re

import pytest
from typer.testing import CliRunner

from noma_train.cli.app import app


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)))


@pytest.fixture
def entry(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("secrets.choice", lambda seeds: seeds[7])
    options = ["--scenario", "default", "--episodes", 8, "--name", "a|<b> #", "--out", "out"]
    options += ["--remark", "Its *rule* is designed."]
    assert command("benchmark", "proportional-fair", *options).exit_code == 0
    (path,) = (tmp_path / "out/entries").iterdir()
    return path


def test_the_page_holds_the_entry_as_text(entry, tmp_path):
    assert command("leaderboard", entry.parent).exit_code == 0
    page = (tmp_path / "docs/leaderboard.md").read_text()
    score = json.loads(entry.read_text())["score"][0]
    assert rf"| a\|\<b\> \# | {score:.3f} [" in page.partition("## Unofficial")[2]
    assert "] † | " in page and r"† a\|\<b\> \#: Its \*rule\* is designed." in page
    assert r"### a\|\<b\> \#" in page.splitlines()  # a bare # would close the heading
    assert (tmp_path / "docs" / re.search(r"!\[.*\]\((.*)\)", page)[1]).exists()


def test_the_page_says_how_often_the_quotas_were_met_if_the_entry_does(entry, tmp_path):
    def page(**changes):
        stored = json.loads(entry.read_text())
        stored["results"]["default"].pop("quotas_met")
        stored["results"]["default"] |= changes
        entry.write_text(json.dumps(stored))
        assert command("leaderboard", entry.parent).exit_code == 0
        return (tmp_path / "docs/leaderboard.md").read_text()

    assert page(quotas_met=0.9999).count("| 99.9% |") == 2
    assert page().count("| not recorded |") == 2


def test_an_entry_must_follow_from_its_own_figures(entry):
    text = entry.read_text()
    for change, message in [
        (lambda stored: stored.update(score=[0.9, 0.8, 1]), "give a score of"),
        (lambda stored: stored.update(track="RL"), "track must be Open"),
        (lambda stored: stored.update(official=True), "official must be False"),
        (lambda stored: stored.update(format_version=2), "upgrade"),
        (lambda stored: stored.pop("results"), "damaged"),
        (lambda stored: stored["results"]["default"].update(uses=[]), "must say what it uses"),
        (lambda stored: stored["results"]["default"].update(seed_scores=[1]), "not the mean"),
    ]:
        change(stored := json.loads(text))
        entry.write_text(json.dumps(stored))
        result = command("leaderboard", entry.parent)
        assert result.exit_code == 2
        assert message in result.output


def test_fresh_seeds_bear_out_the_true_agent_and_no_weaker_one(entry):
    again = ("leaderboard", entry.parent, "--rescore", "a|<b> #", "--agent")
    assert "claims" in command(*again, "random").output
    assert json.loads(entry.read_text())["rescored"] is None
    assert command(*again, "proportional-fair").exit_code == 0
    stored = json.loads(entry.read_text())
    assert stored["rescored"][1] == 3 * 10**9 + 7
    assert stored["rescored"][0] != stored["score"]


def test_a_validation_run_has_its_own_folder(tmp_path):
    options = ["--scenario", "default", "--episodes", 1, "--validation"]
    assert command("benchmark", "greedy", *options).exit_code == 0
    assert (tmp_path / "results/benchmark-validation/entries/greedy.json").exists()


def test_another_file_is_never_replaced_by_the_page(entry):
    assert "no leaderboard" in command("leaderboard", entry.parent, "--out", entry).output
