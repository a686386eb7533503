"""Results that a sweep must not lose, leave stale, or measure in another way than `compare`."""

import json
import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from noma_gym import InputError
from noma_train import Comparison, Sweep, compare, sweep
from noma_train.sweeps import runner

STORED = Path(__file__).parents[1] / "package/stored/f26ba97"
SMALL = {"horizon": 20, "episodes": 3, "progress": False}
pytestmark = pytest.mark.usefixtures("jobs", "without_reports")


def test_each_point_has_the_reference_of_compare_and_each_row_names_it():
    result = sweep("tbs", ["default", "late-reports"], out="out", **SMALL)
    for name, comparison in result.comparisons.items():
        assert comparison.rows == compare("tbs", name, **SMALL).rows
    assert [(row["agent"], row["reference"]) for row in result.rows] == [
        ("tbs", "tbs"),
        ("tbs", "tbs-predictive"),
        ("tbs-predictive", "tbs-predictive"),
    ]


def test_an_older_sweep_keeps_the_reference_that_it_used_until_another_is_asked_for():
    shutil.copytree(STORED / "sweep", "out")
    stored = json.loads(Path("out/sweep.json").read_text())["rows"]
    assert [(row["reference"], row["difference"]) for row in Sweep.load("out").rows] == [
        ("tbs", pytest.approx(row["difference"])) for row in stored
    ]
    request = {"scenarios": dict.fromkeys(["late", "added"], STORED / "late.toml"), "out": "out"}
    request["episodes"] = len(Comparison.load("out/late").optima)
    Path("out/score.pdf").write_text("that of the stored sweep")
    again = sweep("tbs", **request)
    assert {row["reference"] for row in again.rows} == {"tbs"}
    assert "give --reference tbs-predictive" in str(again)
    assert not Path("out/score.pdf").exists()
    asked = sweep("tbs", reference="tbs-olla", **request)
    assert {row["reference"] for row in asked.rows} == {"tbs-olla"}


@pytest.mark.parametrize("text", [None, "{", "[]", '{"format_version": 1, "rows": [{}]}'])
def test_a_folder_without_a_whole_summary_is_refused(text):
    if text:
        Path("sweep.json").write_text(text)
    with pytest.raises(InputError, match=r"sweep\.json"):
        Sweep.load(".")


def test_a_folder_takes_one_sweep_at_a_time(monkeypatch):
    write_job, second = runner.write_job, []

    def interrupted(*arguments):
        monkeypatch.setattr(runner, "write_job", write_job)
        with ThreadPoolExecutor(1) as other:
            second.append(other.submit(sweep, "random", out="out", **SMALL))
        write_job(*arguments)

    monkeypatch.setattr(runner, "write_job", interrupted)
    sweep("greedy", out="out", **SMALL)
    with pytest.raises(InputError, match="another process"):
        second[0].result()


def test_a_point_that_failed_keeps_no_earlier_table(jobs):
    sweep("tbs", out="out", **SMALL)
    Path("out/default/results.json").write_text("that of the first sweep")
    jobs.failing = {"default/tbs"}
    sweep("tbs", out="out", overwrite=True, edge_snr_db=0, **SMALL)
    assert not Path("out/default/results.json").exists() and not Path("out/sweep.tex").exists()


@pytest.mark.parametrize(
    ("vary", "flat"),
    [
        ({"max_speed_m_s": [1, 10, 30], "edge_snr_db": [0, 10]}, ["max_speed_m_s"]),
        ({"bandwidth_hz": [1e6, 2e6]}, []),
        ({"penalty": [12, 24]}, []),  # greedy pays it, although the optimum does not
        ({"max_speed_m_s": [5]}, []),
    ],
)
def test_a_field_that_changes_nothing_is_named(vary, flat):
    result = sweep("greedy", "mobile", vary=vary, out="out", **SMALL)
    assert [note.split()[0] for note in result.notes if "changes nothing" in note] == flat


def test_each_warning_and_each_note_comes_once():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = sweep("greedy", vary={"n_users": [2, 3]}, power_ratio=2, out="out", **SMALL)
    assert sum("power_ratio has no effect" in str(each.message) for each in caught) == 1
    assert str(result).count("power_ratio has no effect") == 1


def test_a_hyperparameter_that_reaches_no_agent_is_named():
    with pytest.warns(UserWarning, match="only a learner of SB3 takes hyperparameters"):
        sweep("tbs", out="out", hyperparameters={"gain": 20}, **SMALL)


def test_a_sweep_over_speed_sets_the_doppler_and_is_reused():
    request = {"vary": {"speed_km_h": [3, 120]}, "out": "out"} | SMALL
    result = sweep("tbs", "pedestrian", **request)
    dopplers_hz = [each.scenario["doppler_hz"] for each in result.comparisons.values()]
    assert dopplers_hz == pytest.approx([5.56, 222.4], rel=0.001) and not result.notes
    assert result.plot().axes[0].get_xlabel() == "Speed (km/h)"
    assert sweep("tbs", "pedestrian", **request).n_skipped == 4
