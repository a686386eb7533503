import csv
import json
import shutil
from html.parser import HTMLParser
from pathlib import Path

import pytest

from noma_gym import InputError
from noma_train import Comparison, compare

LABELS = ["<b>bold</b> & co", "=1+1", "x\r=2", 'a, "b"', r"$\broken$", "调度 ü"]


@pytest.fixture(scope="module")
def saved(tmp_path_factory, cell):
    folder = tmp_path_factory.mktemp("saved")
    agents = dict.fromkeys(LABELS, "greedy")
    return compare(agents, cell, reference=LABELS[0], episodes=3, first_seed=5, out=folder), folder


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_results_come_back_as_they_were(saved, encoding):
    comparison, folder = saved
    Path("results.json").write_text((folder / "results.json").read_text(), encoding, newline="\r\n")
    assert Comparison.load(".").rows == comparison.rows


def test_the_csv_holds_the_figures_the_notes_and_no_formula(saved):
    comparison, folder = saved
    with (folder / "results.csv").open(newline="", encoding="utf-8") as file:
        lines = list(csv.DictReader(file))
    assert [line["agent"] for line in lines] == [LABELS[0], "'=1+1", "x\n=2", *LABELS[3:]]
    assert float(lines[0]["score_low"]) == comparison.rows[0]["score_low"]
    assert float(lines[0]["shares_2"]) == comparison.rows[0]["shares"][2]
    assert "start at seed 5" in lines[0]["notes"]


def test_the_report_keeps_labels_as_text_and_needs_no_other_file(saved):
    tags, links, texts, parser = set(), [], [], HTMLParser()

    def on_tag(tag, attributes):
        tags.add(tag)
        links.extend(value for name, value in attributes if name in ("src", "href"))

    parser.handle_starttag, parser.handle_data = on_tag, texts.append
    parser.feed((saved[1] / "report.html").read_bytes().decode())
    assert set(LABELS) <= set(texts) and not tags & {"b", "script"}
    assert links and all(link.startswith("data:") for link in links)


def test_the_docs_name_every_stored_key(saved):
    stored = json.loads((saved[1] / "results.json").read_text())
    record = stored["records"][LABELS[0]][0]
    keys = {*stored, *stored["rows"][0], *record, *record["episodes"]}
    page = (Path(__file__).parents[2] / "docs/comparing.md").read_text(encoding="utf-8")
    assert not {
        key for key in keys if f"`{key}`" not in page and not key.endswith(("_low", "_high"))
    }


def first_episodes(stored):
    return stored["records"][LABELS[0]][0]["episodes"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda stored: stored.pop("optima"),
        lambda stored: stored["optima"].pop(),
        lambda stored: stored.update(reference="nobody"),
        lambda stored: stored.update(format_version=2),
        lambda stored: stored["records"][LABELS[1]].clear(),
        lambda stored: first_episodes(stored).update(value=[1, None, 2]),
        lambda stored: first_episodes(stored).update(shares=[0.1, 0.2, 0.3]),
    ],
)
def test_damaged_results_are_refused(saved, damage):
    stored = json.loads((saved[1] / "results.json").read_text())
    damage(stored)
    Path("results.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match=r"damaged|format_version 2"):
        Comparison.load("results.json")


def test_results_are_replaced_only_when_asked(saved, cell):
    shutil.copytree(saved[1], "out")
    with pytest.raises(InputError, match="already exists"):
        compare("tbs", cell, episodes=2, out="out")
    assert list(Comparison.load("out").records) == LABELS
    compare("tbs", cell, episodes=2, out="out", overwrite=True)
    assert list(Comparison.load("out").records) == ["tbs"]
