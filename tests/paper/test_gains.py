import numpy as np
import pytest

from noma_gym import Scenario
from noma_train.paper import gains, reproduce, throughput_cdf
from noma_train.paper.drops import PAPER_DROPS, QUICK_DROPS, Drops, run_drops
from noma_train.paper.items import Request, summary


@pytest.mark.slow
def test_the_intervals_come_within_five_points_of_the_paper(monkeypatch, tmp_path):
    monkeypatch.setattr(gains, "QUICK_DROPS", QUICK_DROPS._replace(n_drops=600, horizon=2_000))
    numbers = reproduce("gains", out=tmp_path, workers=1)["gains"]
    printed, (as_printed, physical) = np.array(numbers["printed_gain_percent"]), numbers["rows"]
    assert (as_printed["low_percent"] < printed + 5).all()
    assert (as_printed["high_percent"] > printed - 5).all()
    assert (physical["low_percent"] > printed + 5).all()
    for row in numbers["rows"]:
        noma, oma = row["noma_bps_hz"], row["oma_bps_hz"]
        residuals = noma - (1 + row["gain_percent"][:, None] / 100) * oma
        standard_error = 100 * residuals.std(axis=1) / oma.mean(axis=1) / np.sqrt(row["n_drops"])
        width = row["high_percent"] - row["low_percent"]
        assert width == pytest.approx(2 * 1.96 * standard_error, rel=0.1)
        assert row["worst_share_violation"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("max_active", [1, 2])
def test_short_runs_of_tbs_earn_what_long_runs_of_algorithm_2_do(max_active):
    fields = {"n_users": 6, "max_active": max_active, "link": "downlink-paper"}
    runs = {size: (size._replace(n_drops=2), fields) for size in (QUICK_DROPS, PAPER_DROPS)}
    quick, full = run_drops(runs, Request("gains", full=True, workers=1, progress=False)).values()
    assert quick.utility_bps_hz == pytest.approx(full.utility_bps_hz, rel=0.01)


def test_full_mode_adds_algorithm_2_on_the_same_drops(monkeypatch, tmp_path):
    monkeypatch.setattr(gains, "QUICK_DROPS", Drops("tbs", 8, 200))
    monkeypatch.setattr(gains, "PAPER_DROPS", Drops("tbs-heuristic", 8, 200))
    numbers = reproduce("gains", full=True, out=tmp_path, workers=1)["gains"]
    rows = numbers["rows"]
    assert [(row["link"], row["agent"]) for row in rows] == [
        (link, agent)
        for link in ("downlink-paper", "downlink")
        for agent in ("tbs-heuristic", "tbs")
    ]
    # Algorithm 2 is still greedy here, so it beats `tbs` in every drop by breaking quotas.
    assert (rows[0]["noma_bps_hz"] >= rows[1]["noma_bps_hz"]).all()
    assert rows[0]["worst_share_violation"] > 0.1
    uncapped = numbers["uncapped"]
    assert uncapped["oma_bps_hz"].max() > Scenario.max_rate >= rows[3]["oma_bps_hz"].max()
    assert uncapped["gain_percent"][-1] < rows[3]["gain_percent"][-1] - 10
    assert "capped at 6 bps/Hz" in summary(numbers)
    for row, block in zip([*rows, uncapped], summary(numbers).split("\n\n"), strict=True):
        assert f"{row['link']}: {row['agent']}," in block
        assert f"violation {row['worst_share_violation']:.4f}" in block
        shown = [[float(cell) for cell in line.split()[-5:]] for line in block.splitlines()[-4:-1]]
        saved = [row[f"{name}_percent"] for name in ("gain", "low", "high")]
        assert np.array(shown) == pytest.approx(np.array(saved), abs=0.005)


def test_opportunistic_scheduling_beats_round_robin(monkeypatch, tmp_path):
    monkeypatch.setattr(throughput_cdf, "QUICK_DROPS", Drops("tbs", 40, 600))
    curves = reproduce("throughput-cdf", out=tmp_path, workers=1)["throughput-cdf"]["curves"]
    noma, oma, *round_robins = (curve["quantiles"] for curve in curves.values())
    assert (noma > oma).all()
    assert oma.max() <= Scenario.max_rate * Scenario.bandwidth_hz / 1e6
    assert all(np.median(curve) < np.median(oma) for curve in round_robins)


def test_the_full_throughput_figure_runs_algorithm_2_and_shows_its_violation(monkeypatch, tmp_path):
    monkeypatch.setattr(throughput_cdf, "PAPER_DROPS", PAPER_DROPS._replace(n_drops=4, horizon=200))
    numbers = reproduce("throughput-cdf", full=True, out=tmp_path, workers=1)["throughput-cdf"]
    assert "tbs-heuristic, 4 drops of 200 slots\nworst share violation 0.2000" in summary(numbers)
