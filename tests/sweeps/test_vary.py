"""Sweeps over the values of a field: their rows, tables and curves."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from noma_gym import InputError
from noma_train import compare, sweep
from noma_train.cli.app import app

SMALL = {"horizon": 20, "episodes": 3}
pytestmark = pytest.mark.usefixtures("jobs", "without_reports")


def curves(drawing):
    (axes,) = drawing.axes
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def test_each_row_is_that_of_compare_at_its_values():
    vary = {"edge_snr_db": np.array([20.0, 0.0]), "n_users": range(2, 4)}
    result = sweep("greedy", vary=vary, out="out", **SMALL)
    assert len(result.rows) == 8
    for row in result.rows:
        alone = compare("greedy", **{name: row[name] for name in vary}, **SMALL)
        assert row.items() >= alone[row["agent"]].items()
        assert row["optimum_mbit_s"] == pytest.approx(10 * alone.optima.mean())
    lines = list(csv.DictReader(Path("out/sweep.csv").read_text().splitlines()))
    assert result.to_frame()[["edge_snr_db", "n_users", "score"]].to_numpy().tolist() == [
        [float(line[name]) for name in ("edge_snr_db", "n_users", "score")] for line in lines
    ]

    with pytest.raises(InputError, match="n_users=2; n_users=3"):
        result.plot()
    drawing = result.plot("throughput", n_users=3)
    drawn = curves(drawing)
    assert (drawing.axes[0].get_xlabel(), drawing.axes[0].get_title()) == (
        "Edge SNR (dB)",
        "n_users=3",
    )
    for label, agent, key in [
        ("tbs", "tbs", "throughput_mbit_s"),
        ("greedy", "greedy", "throughput_mbit_s"),
    ]:
        rows = [row for row in result.rows if (row["n_users"], row["agent"]) == (3, agent)]
        assert drawn[label] == pytest.approx(
            np.array(sorted((r["edge_snr_db"], r[key]) for r in rows))
        )
    missed = (r for r in result.rows if r["n_users"] == 3 and r["quotas_met"] < 1)
    crosses = [x.get_xydata() for x in drawing.axes[0].lines if x.get_marker() == "x"]
    assert "a quota was missed" in drawn and sorted(np.vstack(crosses).tolist()) == sorted(
        [r["edge_snr_db"], r["throughput_mbit_s"]] for r in missed
    )
    bars = result.plot("score", n_users=2).axes[0].collections[0].get_segments()
    row = result.comparisons["default, edge_snr_db=0, n_users=2"]["greedy"]
    assert bars[0][:, 1] == pytest.approx([row["score_low"], row["score_high"]])


def test_more_values_cost_only_their_own_jobs(jobs):
    sweep("tbs", vary={"edge_snr_db": [0, 10]}, out="out", **SMALL)
    jobs.started.clear()
    sweep("tbs", vary={"edge_snr_db": [0.0, 0.5, 10.0]}, out="out", **SMALL)
    assert {Path(name).parent.name for name in jobs.started} == {"default_edge_snr_db=0_5"}


@pytest.mark.parametrize(
    ("flag", "values"),
    [
        ("edge-snr-db=-5,.5", [-5, 0.5]),
        ("link=downlink,uplink", ["downlink", "uplink"]),
        ("doppler_hz=none,5", [None, 5]),
        ("min_share=[0.1,0.2],0.3", [[0.1, 0.2], 0.3]),
    ],
)
def test_the_flag_takes_each_kind_of_value(flag, values):
    line = f"sweep tbs --vary {flag} --n-users 2 --horizon 20 --episodes 2 --json"
    rows = json.loads(CliRunner().invoke(app, line, catch_exceptions=False).stdout)["rows"]
    assert [row[flag.split("=")[0].replace("-", "_")] for row in rows] == values
    assert rows[0]["score"] != rows[1]["score"]


def test_an_agent_that_fits_only_some_points_is_left_out_of_the_others():
    result = sweep("two=tbs-fixed(thresholds=[0, 1])", vary={"n_users": [2, 3]}, out="out", **SMALL)
    assert [(row["n_users"], row["agent"]) for row in result.rows] == [
        (2, "two"),
        (2, "tbs"),
        (3, "tbs"),
    ]
    assert "Note: default, n_users=3: two is left out" in str(result)
    assert np.isnan(curves(result.plot())["two"][1, 1])


def test_a_notebook_shows_a_table_in_which_labels_stay_text():
    shown = sweep({"<b>": "greedy"}, vary={"n_users": [2]}, out="out", **SMALL)._repr_html_()
    assert shown.count("<tr>") == 3 and "&lt;b&gt;" in shown and "<b>" not in shown


@pytest.mark.slow
def test_each_panel_is_written_as_png_and_pdf():
    sweep("tbs", ["tight", "lte"], vary={"n_users": [2]}, out="out", **SMALL)
    assert {path.name for path in Path("out").glob("*.p??")} == {
        f"{kind}-scenario={name}.{suffix}"
        for kind in ("score", "throughput")
        for name in ("tight", "lte")
        for suffix in ("png", "pdf")
    }
