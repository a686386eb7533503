"""Results that some episodes do not have, such as a delay where nothing was delivered."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from noma_train import Comparison, compare
from noma_train.runtime import json_text

NAN = np.nan


@pytest.fixture(scope="module")
def busy():
    return compare("edf", "xr", horizon=60, episodes=40, reference="edf", progress=False)


def with_delays(comparison, *delays_by_seed):
    (record,) = comparison.records["edf"]
    records = [
        replace(record, episodes=record.episodes | {"mean_delay_ms": np.array(delays, float)})
        for delays in delays_by_seed
    ]
    return replace(comparison, records=comparison.records | {"sparse": records})


def test_a_mean_and_its_interval_are_those_of_the_episodes_that_have_the_result(busy):
    delays = np.full(40, NAN)
    delays[::2] = existing = np.random.default_rng(0).normal(5, 1, 20)
    row = with_delays(busy, delays)["sparse"]
    assert row["mean_delay_ms"] == pytest.approx(existing.mean())
    expected = stats.t.interval(0.95, 19, existing.mean(), stats.sem(existing))
    assert (row["mean_delay_ms_low"], row["mean_delay_ms_high"]) == pytest.approx(
        expected, abs=0.05
    )


def test_one_episode_gives_no_interval_and_a_seed_without_any_does_not_count(busy):
    row = with_delays(busy, [3, *[NAN] * 39], [NAN] * 40)["sparse"]
    assert row["mean_delay_ms"] == 3 and np.isnan(row["mean_delay_ms_low"])
    assert np.isnan(with_delays(busy, [NAN] * 40)["sparse"]["mean_delay_ms"])


def test_missing_results_are_stored(busy):
    comparison = with_delays(busy, [3, 4, *[NAN] * 38])
    Path("results.json").write_text(json_text(comparison.to_dict()))
    np.testing.assert_equal(Comparison.load(".").rows, comparison.rows)


def test_the_stand_ins_of_older_files_do_not_count(busy):
    stored = json.loads(json_text(busy.to_dict()))
    episodes = stored["records"]["edf"][0]["episodes"]
    episodes["mean_delay_ms"] = episodes["p99_delay_ms"] = [2.0, 0.0, *[0.0] * 38]
    episodes["delivery_ratio"] = [0.5, 0.0, *[1.0] * 38]
    del episodes["goodput_mbit_s"]
    Path("results.json").write_text(json.dumps(stored))
    row = Comparison.load(".")["edf"]
    assert (row["mean_delay_ms"], row["p99_delay_ms"], row["delivery_ratio"]) == (2, 2, 0.25)
    assert np.isnan(row["goodput_mbit_s"])


@pytest.mark.filterwarnings("ignore")
def test_episodes_without_packets_are_counted_and_get_no_figures():
    late = {"traffic": [[500, 0, 1000]], "n_users": 2, "horizon": 60, "progress": False}
    comparison = compare("edf", "xr", episodes=3, reference="edf", **late)
    row, notes = comparison["edf"], " ".join(comparison.all_notes)
    assert np.isnan([row["delivery_ratio"], row["mean_delay_ms"], row["jain_rates"]]).all()
    assert "3 of 3 episodes had no packet" in notes
    assert "shift" not in notes and "carried nothing" not in notes
