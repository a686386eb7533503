"""NOMA against OMA, other results as curves, and figures that stay readable."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

from noma_gym import InputError, Scenario, Traffic, episode_snr_db
from noma_gym.tasks import TASKS
from noma_train import Sweep, sweep
from noma_train.cli.app import app
from noma_train.sweeps.capacity import capacity_text
from sample_problems import PricedPower

SMALL = {"horizon": 20, "episodes": 3, "out": "out", "progress": False}
ACCESS = {"edge_snr_db": [0, 20], "max_active": [2, 1]}
pytestmark = pytest.mark.usefixtures("jobs", "without_reports")


def lines(drawing):
    return {x.get_label(): x for x in drawing.axes[0].lines if not x.get_label().startswith("_")}


def test_noma_and_oma_share_a_figure_in_which_an_agent_keeps_its_colour_and_marker():
    result = sweep("tbs", vary=ACCESS, **SMALL)
    drawn = lines(result.plot("throughput", by="max_active"))
    assert drawn.keys() == {"tbs, NOMA", "tbs, OMA"}
    assert lines(result.plot("value", by="max_active")).keys() > {"optimum, NOMA", "optimum, OMA"}
    for label, size in (("tbs, OMA", 1), ("tbs, NOMA", 2)):
        rows = [row for row in result.rows if row["max_active"] == size]
        assert drawn[label].get_xydata().tolist() == [
            [row["edge_snr_db"], row["throughput_mbit_s"]] for row in rows
        ]
    noma, oma = drawn["tbs, NOMA"], drawn["tbs, OMA"]
    assert (noma.get_color(), noma.get_marker()) == (oma.get_color(), oma.get_marker())
    assert noma.get_linestyle() != oma.get_linestyle()
    assert "1 (OMA)" in str(result) and "gain over OMA" in str(result)


def test_the_gain_over_oma_has_scipys_paired_interval():
    result = sweep("tbs", vary={"max_active": [2, 1]}, **SMALL | {"episodes": 100})
    noma, oma = (each.records["tbs"][0].episodes["utility"] for each in result.comparisons.values())
    low, high = stats.bootstrap(
        (noma, oma),
        lambda top, bottom, axis: top.sum(axis) / bottom.sum(axis) - 1,
        paired=True,
        method="percentile",
        random_state=0,
    ).confidence_interval
    row = result.rows[0]
    assert (row["gain"], row["gain_over"]) == (
        pytest.approx(noma.sum() / oma.sum() - 1),
        "max_active=1",
    )
    assert [row["gain_low"], row["gain_high"]] == pytest.approx(
        [low, high], abs=0.06 * (high - low)
    )
    assert lines(result.plot("gain"))["tbs"].get_xydata().tolist() == [[2, 100 * row["gain"]]]


def test_any_other_field_gains_over_its_first_value():
    vary = {"n_users": [2, 3], "bandwidth_hz": [4e6, 2e6]}
    result = sweep("tbs", vary=vary, by="bandwidth_hz", **SMALL)
    assert [row["gain"] for row in result.rows] == pytest.approx([0, -0.5, 0, -0.5], abs=1e-6)
    assert result.plot("gain").axes[0].get_ylabel().endswith("Bandwidth (Hz) = 4000000 (%)")
    assert list(lines(result.plot("gain"))) == ["tbs, bandwidth_hz=2000000"]
    assert list(lines(result.plot("gap", bandwidth_hz=4e6))) == ["tbs, bandwidth_hz=4000000"]
    with pytest.raises(InputError, match="no gap at"):
        result.plot("gap", bandwidth_hz=1)


def test_the_rate_cap_is_noted_only_where_it_holds_oma_back():
    def notes(name, sizes, **fields):
        return " ".join(
            sweep("tbs", vary={"max_active": sizes}, **SMALL | fields | {"out": name}).notes
        )

    snr_db = [episode_snr_db(Scenario(horizon=20), 10**9 + i) for i in range(3)]
    capped = np.mean(np.log2(1 + 10 ** (np.array(snr_db) / 10)) > 6)
    assert f"at the rate cap in {capped:.0%} of the slots" in notes("a", [1, 2])
    assert "rate cap" not in notes("b", [1, 2], max_rate=None)
    assert "rate cap" not in notes("c", [1, 2], mean_snr_db=[0, -3, -5])
    assert "rate cap" not in notes("d", [2, 3])


@pytest.mark.parametrize(
    ("kind", "key", "drawn_as", "heading"),
    [
        ("gap", "score", lambda score: 100 - 100 * score, "Gap to the optimum (%)"),
        ("jain_rates", "jain_rates", float, "Jain's index of rates"),
        ("block_error_rate", "block_error_rate", lambda rate: 100 * rate, "Block errors (%)"),
        ("edge_rate_bps_hz", "edge_rate_bps_hz", float, "5th-percentile rate (bps/Hz)"),
    ],
)
def test_any_result_can_be_drawn(kind, key, drawn_as, heading):
    result = sweep("tbs", "late-reports", vary={"edge_snr_db": [0, 10]}, reference="tbs", **SMALL)
    drawing = result.plot(kind)
    assert drawing.axes[0].get_ylabel() == heading
    assert lines(drawing)["tbs"].get_ydata() == pytest.approx(
        [drawn_as(r[key]) for r in result.rows]
    )


def test_the_optimum_is_drawn_only_beside_what_it_bounds():
    weak = {"vary": {"transmit_power_dbm": [-10, 0]}, "max_rate": None}
    result = sweep("tbs", "power-control", **SMALL | weak)
    assert all(row["throughput_mbit_s"] > row["optimum_mbit_s"] for row in result.rows)
    for kind in ("throughput", "utility_bps_hz"):
        assert "optimum" not in lines(result.plot(kind))
    drawing = result.plot("value")
    assert drawing.axes[0].get_ylabel() == "Utility less penalty (bps/Hz)"
    assert (lines(drawing)["tbs"].get_ydata() <= lines(drawing)["optimum"].get_ydata() + 1e-5).all()


def test_outage_has_a_log_axis_and_a_mark_where_none_was_seen():
    result = sweep("random", "power-control", vary={"min_rate": [1, 2]}, **SMALL)
    drawing = result.plot("outage_probability")
    (axes,), drawn = drawing.axes, lines(drawing)
    assert (axes.get_yscale(), axes.get_ylabel()) == ("log", "Outage probability")
    outages = [row["outage_probability"] for row in result.rows if row["agent"] == "random"]
    assert drawn["random"].get_ydata().tolist() == outages and "none observed" in drawn
    (zeros,) = (x for x in axes.lines if x.get_marker() == "v" and len(x.get_xdata()))
    foot = axes.get_ylim()[0]
    assert zeros.get_xydata().tolist() == [[1, foot], [2, foot]] and foot < min(outages)


def test_one_result_is_drawn_against_another_with_both_intervals():
    result = sweep("tbs", vary={"edge_snr_db": [20, 0]}, **SMALL)
    (axes,), rows = result.plot("throughput-vs-gap").axes, result.rows[::-1]
    assert axes.get_xlabel() == "Gap to the optimum (%)"
    assert axes.get_title() == "Edge SNR (dB) from 0 to 20"
    points = [[100 - 100 * row["score"], row["throughput_mbit_s"]] for row in rows]
    assert axes.lines[0].get_xydata() == pytest.approx(np.array(points))
    up, across = (each.get_segments()[0] for each in axes.collections)
    assert up[:, 1] == pytest.approx([rows[0][f"throughput_mbit_s_{x}"] for x in ("low", "high")])
    assert 1 - across[:, 0] / 100 == pytest.approx([rows[0][f"score_{x}"] for x in ("high", "low")])


def test_one_sweep_over_the_users_gives_the_capacity():
    """A slot holds one packet, and each user's come every 4 slots with 4 slots to be sent in."""
    packets = Traffic([(0.004 * k, 0, 60_000) for k in range(100)])
    cell = {"mean_snr_db": 20, "fading": "none", "max_active": 1, "deadline_slots": 4}
    request = SMALL | cell | {"traffic": packets, "horizon": 100, "reference": "edf"}
    result = sweep("edf", vary={"n_users": [3, 4, 5]}, **request)
    assert [row["satisfied_users"] == 1 for row in result.rows] == [True, True, False]
    drawn = lines(result.plot("capacity"))
    assert drawn["edf: capacity 4"].get_xydata()[:2].tolist() == [[3, 100], [4, 100]]
    assert drawn["90% satisfied"].get_ydata()[0] == 90 and "is: edf 4." in str(result)
    assert "capacity.pdf" in json.loads(Path("out/sweep.json").read_text())["figures"]
    assert "Users & Agent &" in Path("out/sweep.tex").read_text()


@pytest.mark.parametrize(
    ("satisfied", "text"),
    [
        ({1: 1, 2: 0.9 - 1e-16, 3: 0.89}, "2"),
        ({2: 0.95, 6: 0.5}, "2 to 5"),
        ({2: 0.5}, "0 to 1"),
        ({1: 0.8, 2: 0.95}, "2 or more"),
        ({1: np.nan}, "unknown"),
    ],
)
def test_a_capacity_claims_no_more_than_was_played(satisfied, text):
    assert capacity_text(satisfied) == text


def test_one_negative_score_does_not_flatten_the_others():
    result = sweep("greedy", vary={"penalty": [12, 15, 500]}, **SMALL)
    (axes,) = result.plot().axes
    *others, worst = sorted((row["score"] for row in result.rows), reverse=True)
    assert worst < -3 and -0.2 < axes.get_ylim()[0] < min(others) and axes.get_ylim()[1] < 1.1
    assert [text.get_text() for text in axes.texts] == [f"{worst:.3g}"]


def test_an_agent_looks_the_same_where_another_is_left_out():
    agents = ["two=tbs-fixed(thresholds=[0, 1])", "greedy"]
    result = sweep(agents, vary={"n_users": [3, 2]}, **SMALL)
    drawings = [result.plot(), *(each.plot("user-rates") for each in result.comparisons.values())]
    drawings.append(result.plot(hide_reference=True))
    assert (
        len({(x["greedy"].get_color(), x["greedy"].get_marker()) for x in map(lines, drawings)})
        == 1
    )
    assert "tbs" in lines(drawings[0]) and "tbs" not in lines(drawings[-1])
    assert "tbs" in lines(sweep("tbs", vary={"n_users": [2]}, **SMALL).plot(hide_reference=True))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"by": "max_active"}, r"varies \(n_users\)"),
        ({"plot": "jain_rate"}, "did you mean 'jain_rates'"),
        ({"plot": ["block_error_rate"]}, "result to plot"),
        ({"plot": "gain"}, "result to plot"),
        ({"plot": "capacity"}, "a capacity needs packets"),
        ({"plot": "throughput-vs-jain_rate"}, "did you mean 'jain_rates'"),
    ],
)
def test_a_figure_that_cannot_be_drawn_is_refused_before_any_job(jobs, change, message):
    with pytest.raises(InputError, match=message):
        sweep("tbs", vary={"n_users": [2, 3]}, **SMALL | change)
    assert not jobs.started


@pytest.mark.slow
def test_a_rerun_leaves_one_table_one_report_and_no_earlier_figure(monkeypatch):
    def figures():
        return {path.name for path in Path("out").glob("*.pdf")}

    monkeypatch.setattr("noma_train.reporting.write_files", lambda *_: None)
    line = "sweep <b>_%=tbs --horizon 20 --episodes 3 --out out --vary edge_snr_db=0,20"
    more = " --vary max_active=1,2 --by max_active --plot gap"
    CliRunner().invoke(app, line + more, catch_exceptions=False)
    assert figures() == {"score.pdf", "throughput.pdf", "gain.pdf", "gap.pdf"}
    table, page = (Path(f"out/sweep.{suffix}").read_text() for suffix in ("tex", "html"))
    assert table.count(r"\_\% &") == 4 and page.count("&lt;b&gt;_%</td>") == 4 and "<b>" not in page
    assert page.count("<img") == 4
    for text in (table, page, Path("out/sweep.csv").read_text()):
        assert "NomaTemporalFair-v0" in text and "rate cap" in text
    loaded = Sweep.load("out")
    assert loaded.rows == json.loads(Path("out/sweep.json").read_text())["rows"]
    assert loaded.description == "NomaTemporalFair-v0: 20-slots." and "rate cap" in str(loaded)

    Path("out/score-n=mine.pdf").write_text("mine")
    sweep("tbs", **SMALL)
    assert figures() == {"score-n=mine.pdf"} and not list(Path("out").glob("*.png"))
    assert "<img" not in Path("out/sweep.html").read_text()


@pytest.mark.parametrize("task", TASKS, ids=lambda task: task.env_id)
def test_every_task_has_a_gain_an_edge_rate_and_its_own_results_as_curves(task):
    request = SMALL | {"horizon": 40, "vary": {"max_active": [1, 2]}, "reference": "greedy"}
    request |= {} if task.default_scenario else {"problem": PricedPower()}
    result = sweep("greedy", task.default_scenario, **request)
    oma, noma = result.rows
    assert noma["task"] == task.env_id and task.env_id in str(result)
    assert noma["gain"] == pytest.approx(noma["throughput_mbit_s"] / oma["throughput_mbit_s"] - 1)
    for key in ("edge_rate_bps_hz", *(each.name for each in task.metrics if not each.per_user)):
        (axes,) = result.plot(key).axes
        scale = 100 if axes.get_ylabel().endswith("(%)") else 1
        assert axes.lines[0].get_ydata() == pytest.approx([scale * oma[key], scale * noma[key]])
    drawn = lines(result.plot("value"))["optimum"].get_ydata()
    assert drawn == pytest.approx([each.optima.mean() for each in result.comparisons.values()])
