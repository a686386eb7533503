"""Rows of several channels are never merged unasked, and `where` picks among them."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from noma_gym import InputError, Scenario
from noma_train.cli.app import app

N = 40
_random = np.random.default_rng(2)
# Times x users x cells. User 1 is near cell 4, and user 2 near cell 7.
SNR_DB = (_random.normal(0, 2, (N, 2, 2)) + np.array([[20, -10], [-5, 15]])).round(2)
_index = pd.MultiIndex.from_product([range(N), [1, 2], [4, 7]], names=["time_s", "ue", "cell"])
CELLS = pd.DataFrame({"snr_db": SNR_DB.ravel()}, _index).reset_index()
BEST_DB = SNR_DB[:, [0, 1], [0, 1]]


def csv(table, **options):
    return table.to_csv(index=False, **options)


def two_links(name, times_s, gap_db=0):
    snr_db = np.random.default_rng(0).normal(10, 3, (N, 2)) + np.array([0, gap_db])
    table = {"time_s": times_s.ravel(), name: np.tile(["a", "b"], N), "snr_db": snr_db.ravel()}
    return pd.DataFrame(table)


_beat, _irregular = np.arange(N)[:, None], _random.exponential(1, (N, 2)).cumsum(axis=0)
MIXED = {
    "the same times": two_links("port", _beat + np.zeros(2)),
    "milliseconds apart": two_links("port", _beat + _random.uniform(0, 0.02, (N, 2))),
    "evenly in turns": two_links("port", _beat + np.array([0, 0.5]), gap_db=12),
    "the same irregular times": two_links("port", _irregular[:, [0, 0]]),
    "their own irregular times": two_links("Source", _irregular),
    "one after the other": two_links("port", _beat + np.array([0, 0.01])).sort_values("port"),
    "with lost rows": two_links("port", _beat + np.array([0, 0.01])).sample(70, random_state=0),
}


@pytest.mark.parametrize("form", MIXED)
def test_two_links_are_refused_by_the_column_that_tells_them_apart(read, form):
    table = MIXED[form]
    name = table.columns[1]
    with pytest.raises(InputError, match=f"column '{name}' tells apart.*`user` to '{name}'"):
        read(csv(table))
    means_db = table.groupby(name).snr_db.mean()
    assert_allclose(read(csv(table), user=name).mean_db, means_db)
    assert_allclose(read(csv(table), where={name: "b"}).mean_db, means_db["b"])


def test_two_links_without_times(read):
    with pytest.raises(InputError, match="column 'port' tells apart"):
        read(csv(MIXED["evenly in turns"].drop(columns="time_s")))


@pytest.mark.parametrize("seed", range(10))
def test_counters_measurements_and_handovers_leave_one_user(read, seed):
    generator, rows = np.random.default_rng(seed), np.arange(200)
    snr_db = generator.normal(10, 5, 200).round(2)
    table = {
        "time_s": rows if seed % 2 else generator.exponential(1, 200).cumsum(),
        "process": rows % 8,
        "modulation": np.digitize(snr_db, [5, 12]),
        "size": generator.integers(30, size=200),
        "corrupt": generator.random(200) < 0.1,
        "cell": rows // 25 % 3,
        "snr_db": snr_db,
    }
    assert read(csv(pd.DataFrame(table))).mean_db == pytest.approx([snr_db.mean()])


def test_rows_that_only_repeat_a_value_are_merged(read):
    table = CELLS.assign(snr_db=SNR_DB[:, :, [0, 0]].ravel()).rename(columns={"cell": "bearer"})
    assert_allclose(read(csv(table)).snr_db, SNR_DB[:, :, 0])


@pytest.mark.parametrize(
    ("where", "expected_db"),
    [
        ({"cell": 7}, SNR_DB[:, :, 1]),
        ("cell = 7.0", SNR_DB[:, :, 1]),
        ({"cell": "best"}, BEST_DB),
        ({"cell": "*"}, SNR_DB.mean(axis=2)),
        (["cell=4", "ue=2"], SNR_DB[:, 1:, 0]),
        ({"ue": [1, 2], "cell": "4*"}, SNR_DB[:, :, 0]),
    ],
)
def test_where_picks_rows(read, where, expected_db):
    assert_allclose(read(csv(CELLS), where=where).snr_db, expected_db)


@pytest.mark.parametrize("options", [{}, {"user": "ue"}, {"where": {"cell": [4, 7]}}])
def test_a_user_is_not_averaged_over_cells(read, options):
    with pytest.raises(InputError, match=r"column 'cell' tells apart.*'cell=best'.*'cell=4'"):
        read(csv(CELLS), **options)


def test_columns_without_names(read):
    text, options = csv(CELLS, header=False, sep=" "), {"time": 0, "user": 1, "unit": "dB"}
    with pytest.raises(InputError, match="column '2' tells apart"):
        read(text, column=3, **options)
    assert_allclose(read(text, where={2: "best"}, **options).snr_db, BEST_DB)


def test_a_column_for_each_user(read):
    wide = CELLS.pivot(index=["time_s", "cell"], columns="ue", values="snr_db").add_prefix("snr_db")
    with pytest.raises(InputError, match="column 'cell' tells apart"):
        read(wide.to_csv())
    assert_allclose(read(wide.to_csv(), where="cell=best").snr_db, BEST_DB)


def test_the_uplink_can_be_picked(read):
    text = csv(CELLS.replace({"cell": {4: "DL", 7: "UL"}}).rename(columns={"cell": "way"}))
    assert "set `where` to 'way=UL'" in read(text).notes[0]
    assert_allclose(read(text, where="way=UL").snr_db, SNR_DB[:, :, 1])


def test_scenario_files_and_flags_pick_rows_and_transpose(save):
    log, rows = save(csv(CELLS), "log.csv"), save({"snr_db": BEST_DB.T}, "rows.mat")
    for line in (
        'paths = "log.csv"\nwhere = { cell = "best" }',
        'paths = "rows.mat"\ntranspose = true',
    ):
        scenario = Scenario.load(save(f"horizon = 9\n[trace]\n{line}", "cell.toml"))
        assert_allclose(scenario.trace.snr_db, BEST_DB)
    for flags in [log, "--where", "cell=best", "--where", "ue=*"], [rows, "--transpose"]:
        flags = list(map(str, flags))
        report = json.loads(CliRunner().invoke(app, ["trace", *flags, "--json"]).stdout)
        assert_allclose(report["mean_db"], BEST_DB.mean(axis=0))
        assert (
            CliRunner().invoke(app, ["feasible", "--horizon=9", "--trace", *flags]).exit_code == 0
        )
