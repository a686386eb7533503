"""Scenario files."""

import functools
import importlib
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from noma_gym import DiscretePerformance, InputError, Scenario, episode_performance, load_trace
from noma_gym.scenario import FIELD_NAMES, files

VALUES = np.random.default_rng(0).uniform(0, 9, (400, 3))
LOG = "time_ms,ue1,ue2\n0,1.5,10\n250,2.5,20\n500,3.5,30\n750,4.5,40\n"
SCENARIOS = {
    "defaults": {},
    "users": {"n_users": np.int64(4), "max_active": 3, "horizon": 5e6, "penalty": 0},
    "shares": {"min_share": np.array([0.1, 1 / 3, 0.2]), "max_share": np.float64(0.9)},
    "sets": {"virtual_users": [[1], [0], [1, 0]], "max_performance": 20},
    "radio": {"link": "uplink", "rate": "lte", "cqi_thresholds_db": range(15), "bandwidth_hz": 2e7},
    "none": {"max_rate": None, "fading": "none", "mean_snr_db": [20, -0.0]},
    "cell": {"placement": "area", "inner_radius_m": 5, "outer_radius_m": 50, "shadowing_db": 0},
    "walk": {"mobility": "random-walk", "min_speed_m_s": 2, "max_speed_m_s": 3, "edge_snr_db": 3},
    "doppler": {"doppler_hz": 30, "slot_s": 5e-4, "mean_snr_db": 7},
    "windows": {"fairness_window": 20, "rician_k_db": 6, "power": "fixed", "power_ratio": 3},
    "power": {"power": "fractional", "power_decay": 0.4, "sic_residual": 0.01},
    "places": {"distances_m": [30, 400], "path_loss_exponent": 3},
    "budget": {"transmit_power_dbm": 23, "path_loss_at_1km_db": 120, "noise_figure_db": 5},
    "late": {"report_period_slots": 2, "report_delay_slots": 0},
    "coarse": {"report_step_db": 0, "margins_db": [0, 1.5]},
    "trace": {"trace": VALUES.astype(np.float32), "horizon": 50, "trace_part": "eval"},
    "slow trace": {"trace": VALUES, "trace_period_s": 0.005, "trace_mode": "mean"},
    "array": {"performance": np.asfortranarray(VALUES), "horizon": 50, "train_fraction": 0.5},
    "distribution": {"performance": DiscretePerformance(VALUES[:2], [1 / 3, 2 / 3])},
    "large distribution": {"performance": DiscretePerformance(VALUES, np.full(400, 1 / 400))},
    "speed": {"speed_km_h": 3, "carrier_hz": 3.5e9},
    "packets": {
        "traffic": "poisson",
        "traffic_mbit_s": [1, 2.5],
        "packet_rate_hz": 100,
        "deadline_slots": [5, 20],
        "min_delivery": 0.5,
    },
    "listed packets": {"traffic": [[0, 0, 1000], [3, 1, 50_000]]},
    "least rates": {"min_rate": [1, 0.5, 2]},
    "cells": {
        "n_cells": 4,
        "site_distance_m": 250,
        "power_levels_db": [-6, 0],
        "backhaul_delay_slots": 0,
        "backhaul_step_db": 0.5,
    },
}


@pytest.fixture
def load(tmp_path):
    def write_and_load(content, **changes):
        path = tmp_path / "cell.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Scenario.load(path, **changes)

    (tmp_path / "logs").mkdir()
    (tmp_path / "logs" / "trace.csv").write_text(LOG)
    (tmp_path / "logs" / "db.txt").write_text(LOG.replace("ue", "snr_db_"))
    return write_and_load


@pytest.fixture
def samplers(tmp_path, monkeypatch):
    (tmp_path / "my_samplers.py").write_text(
        "def uniform(rng, n_slots):\n    return rng.random((n_slots, 3))\n"
        "class Flat:\n    @classmethod\n    def draw(cls, rng, n_slots): ...\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("my_samplers")
    del sys.modules["my_samplers"]


def test_the_round_trips_cover_every_field():
    covered = {name for fields in SCENARIOS.values() for name in fields}
    assert covered | {"problem"} == set(FIELD_NAMES)  # a file only names that; see own_problem/


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_saved_scenario_loads_back_equal_from_a_moved_folder(tmp_path, name):
    scenario = Scenario(**SCENARIOS[name])
    scenario.save(tmp_path / "run" / "cell.toml")
    path = (tmp_path / "run").rename(tmp_path / "moved") / "cell.toml"
    loaded = Scenario.load(path)
    assert loaded == scenario
    loaded.save(path, overwrite=True)
    assert Scenario.load(path) == scenario
    assert path.stat().st_size < 1000


def test_inferred_fields_stay_inferred(tmp_path):
    Scenario(n_users=3).save(tmp_path / "cell.toml")
    assert Scenario.load(tmp_path / "cell.toml", n_users=4) == Scenario(n_users=4)


def test_a_loaded_trace_is_saved_with_its_period_and_without_its_files(tmp_path):
    log, path = tmp_path / "log.csv", tmp_path / "cell.toml"
    log.write_text(LOG)
    scenario = Scenario(trace=load_trace(log, unit="dB"), horizon=600)
    scenario.save(path)
    log.write_text(LOG.replace("time_ms", "time_s"))
    loaded = Scenario.load(path)
    assert loaded == scenario
    assert_array_equal(episode_performance(loaded, 1), episode_performance(scenario, 1))
    loaded.save(path, overwrite=True)
    assert Scenario.load(path) == scenario
    assert Scenario.load(path, trace=load_trace(log, unit="dB")).trace_period_s == 250
    assert Scenario.load(path, trace=None) == Scenario(horizon=600)


def test_names_that_differ_after_a_dot_keep_their_own_arrays(tmp_path):
    scenarios = {f"run.{n}": Scenario(trace=VALUES + n, horizon=5) for n in (1, 2)}
    for name, scenario in scenarios.items():
        scenario.save(tmp_path / name, overwrite=True)
    assert {name: Scenario.load(tmp_path / name) for name in scenarios} == scenarios


@pytest.mark.parametrize("existing", ["cell.toml", "cell.trace.npy"])
def test_nothing_is_replaced_unasked(tmp_path, existing):
    (tmp_path / existing).write_text("precious")
    with pytest.raises(InputError, match="already exists"):
        Scenario(trace=VALUES, horizon=5).save(tmp_path / "cell.toml")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_a_sampler_is_saved_by_name(tmp_path, samplers):
    for sampler in (samplers.uniform, samplers.Flat.draw):
        scenario = Scenario(performance=sampler, max_performance=1, n_users=2)
        scenario.save(tmp_path / "cell.toml", overwrite=True)
        assert Scenario.load(tmp_path / "cell.toml") == scenario


def test_a_sampler_without_a_name_is_not_saved(tmp_path, samplers):
    for sampler in (lambda rng, n_slots: None, functools.partial(samplers.uniform)):
        with pytest.raises(InputError, match="top level of a module"):
            Scenario(performance=sampler, max_performance=1).save(tmp_path / "cell.toml")
    assert not (tmp_path / "cell.toml").exists()


def test_a_file_over_the_limit_is_neither_written_nor_read(tmp_path, load, monkeypatch):
    monkeypatch.setattr(files, "MAX_SCENARIO_FILE_BYTES", 10)
    with pytest.raises(InputError, match="too large to load"):
        Scenario().save(tmp_path / "other.toml")
    with pytest.raises(InputError, match="over the limit"):
        load("horizon = 50")


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_saved_on_windows(load, tmp_path, encoding, line_end):
    (tmp_path / "logs" / "Zoë.csv").write_text(LOG)
    text = "# Zoë's cell\nhorizon = 50\n[trace]\npaths = 'logs\\Zoë.csv'\nunit = 'dB'\n"
    scenario = load(text.replace("\n", line_end).encode(encoding))
    assert (scenario.horizon, scenario.n_users) == (50, 2)


@pytest.mark.parametrize(
    ("text", "first_row"),
    [
        ('[trace]\npaths = ["logs/trace.csv"]\ncolumn = "ue2"\nunit = "linear"', [10]),
        ('[trace]\npaths = "logs/*.csv"\nuser = "none"\nunit = "dB"', [1.5, 10]),
        ('trace = "logs/db.txt"', [1.5, 10]),
        ('trace = ["~/logs/db.txt"]', [1.5, 10]),
        ("trace = [[3, 4]]\nhorizon = 1", [3, 4]),
    ],
)
def test_trace_paths_are_relative_to_the_file(load, tmp_path, monkeypatch, text, first_row):
    monkeypatch.chdir(tmp_path / "logs")
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    trace = load(text).trace
    assert getattr(trace, "snr_db", trace)[0].tolist() == first_row


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("min_shares = 0.1", "did you mean 'min_share'"),
        ("Horizon = 5", "did you mean 'horizon'"),
        ('[trace]\npath = "logs/db.txt"', "did you mean 'paths'"),
        ('[trace]\npaths = "logs/db.txt"\nhorizon = 5', "move it above"),
        ('[trace]\nunit = "dB"', "needs paths"),
        ("[trace]\npaths = [1]", "needs paths"),
        ('[trace]\npaths = "logs\\trace.csv"', "single quotes"),
        ('[trace]\npaths = "logs/trace.csv"', "set `unit`"),
        ("format_version = 2\nnew_field = 1", "format_version 2.*upgrade"),
        ('format_version = "1"', "format_version"),
        ("link = uplink", "line 1.*Text needs quotes"),
        pytest.param("a = " + "[" * 5000, "not valid TOML", id="nested"),
        ("", "sets no field"),
        ('performance = "absent.npy"', "no performance file"),
        ('performance = "no_such_module:draw"', "cannot import"),
        ("n_users = 60\nmax_active = 30", "virtual users"),
    ],
)
def test_refusal(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_an_array_of_objects_is_not_unpickled(load, tmp_path):
    np.save(tmp_path / "values.npy", np.array([[None]]))
    with pytest.raises(InputError, match="not a numeric"):
        load('performance = "values.npy"')


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="no scenario file"):
        Scenario.load(tmp_path / "absent.toml")


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ('format_version = "1"\nhorizon = 20', "remove the quotes"),
        ("n_users = 3\nhorizon\u00a0= 20", r"no-break space \(U\+00A0\)"),
        ("link = \u201cuplink\u201d", "left double quotation mark"),
    ],
)
def test_what_an_editor_slipped_in_is_named(load, content, advice):
    with pytest.raises(InputError, match=advice):
        load(content)
