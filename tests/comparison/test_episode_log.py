import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from noma_gym import InputError, Scenario, episode_snr_db
from noma_gym.scenario import as_scenario
from noma_train import compare, log_episode
from noma_train.cli.app import app

STORED = Path(__file__).parents[1] / "package/stored/format-1"
COLUMNS = ["slot", "user", "snr_db", "served", "power_fraction", "decoding_order", "rate_bps_hz"]


def always(action):
    class Constant:
        def predict(self, observation):
            return np.array(action)

    return Constant


class Wandering:
    """Any action of either task."""

    def __init__(self, env):
        self.space = env.action_space
        self.space.seed(0)

    def predict(self, observation):
        return self.space.sample()


def steady_pair(snr_db, **fields):
    """Two users whose SNRs never change. Action 2 serves both."""
    scenario = Scenario(mean_snr_db=snr_db, fading="none", horizon=10, **fields)
    assert scenario.virtual_users[2] == (0, 1)
    return scenario


@pytest.mark.parametrize(
    ("power", "residual", "fractions", "rates"),
    [
        ("max-min", 0, (0.059127, 0.940873), (2.789252, 2.789252)),
        ("max-min", 0.01, (0.090909, 0.909091), (2.526546, 2.526546)),
        ("fixed", 0, (0.2, 0.8), (4.392317, 1.874469)),
        ("fixed", 0.01, (0.2, 0.8), (3.598259, 1.874469)),
        ("fractional", 0, (0.200760, 0.799240), (4.397529, 1.870819)),
    ],
)
@pytest.mark.parametrize("strong", [0, 1])
def test_a_pair_gets_the_reference_powers_and_rates(power, residual, fractions, rates, strong):
    snr_db = (10, 20) if strong else (20, 10)
    log = log_episode(always(2), steady_pair(snr_db, power=power, sic_residual=residual))
    assert list(log) == COLUMNS and log.served.all()
    expected = {
        strong: (20, fractions[0], 1, rates[0]),
        1 - strong: (10, fractions[1], 0, rates[1]),
    }
    found = log[["snr_db", "power_fraction", "decoding_order", "rate_bps_hz"]].to_numpy(float)
    assert found == pytest.approx(np.array([expected[user] for user in log.user]), abs=3e-6)


@pytest.mark.parametrize(
    ("snr_db", "margins", "decoded"),
    [((17, 7), (1, 1), (1, 1)), ((15, 7), (0, 1), (0, 1)), ((17, 5), (1, 0), (1, 0))],
)
def test_late_reports_give_the_reference_outcomes(snr_db, margins, decoded):
    """The margins bring each report to the assumed SNRs of 16 and 6 dB."""
    scenario = steady_pair(snr_db, margins_db=(-1, 1), report_step_db=1)
    log = log_episode(always((2, *margins)), scenario)
    assert list(log) == [*COLUMNS, "report_db", "margin_db", "decoded"]
    assert list(log.report_db - log.margin_db) == pytest.approx([16, 6] * 10)
    assert list(log.power_fraction) == pytest.approx([0.072097, 0.927903] * 10, abs=1e-6)
    assert list(log.decoded) == [*decoded] * 10
    assert list(log.rate_bps_hz) == pytest.approx(1.952419 * np.tile(decoded, 10), abs=1e-6)


@pytest.mark.parametrize(
    ("agent", "scenario", "fields"),
    [
        ("tbs", None, {"horizon": 1500}),
        ("proportional-fair", None, {"power": "fractional", "max_active": 3}),
        ("random", None, {"fairness_window": 10, "rate": "lte"}),
        ("tbs-oracle", None, {"link": "uplink"}),
        (Wandering, "late-reports", {}),
    ],
)
def test_the_log_sums_to_the_episode_that_compare_scores(agent, scenario, fields):
    scenario = as_scenario(scenario, **{"horizon": 60} | fields)
    log = log_episode(agent, scenario, 7)
    options = {"episodes": 1, "first_seed": 7, "reference": "it", "progress": False}
    (record,) = compare({"it": agent}, scenario, **options).records["it"]
    episode = {name: values[0] for name, values in record.episodes.items()}

    def table(column):
        return log.pivot(index="slot", columns="user", values=column).to_numpy()

    assert table("snr_db") == pytest.approx(episode_snr_db(scenario, 7))
    assert table("rate_bps_hz").mean(axis=0) == pytest.approx(episode["user_rates"])
    assert log.rate_bps_hz.sum() / scenario.horizon == pytest.approx(episode["utility"])
    counted = log.get("decoded", log.served).fillna(False)
    assert list(counted.groupby(log.user).mean()) == pytest.approx(episode["shares"])
    if scenario.has_late_reports:
        assert 0 < 1 - log.decoded.mean() == pytest.approx(episode["block_error_rate"])
    if scenario.link == "downlink":
        assert table("power_fraction").sum(axis=1) == pytest.approx(1)
    idle = log[~log.served]
    assert idle.decoding_order.isna().all() and not idle.power_fraction.any()
    for _, order in log[log.served].groupby("slot").decoding_order:
        assert sorted(order) == list(range(len(order)))


def test_without_a_radio_the_members_split_the_value():
    log = log_episode(always(2), performance=np.tile([1.0, 2, 3], (40, 1)), n_users=2, horizon=4)
    assert list(log) == ["slot", "user", "served", "rate_bps_hz"]
    assert list(log.rate_bps_hz) == [1.5] * 8


@pytest.mark.parametrize(
    ("agent", "options", "message"),
    [
        (["tbs", "greedy"], {}, "one policy"),
        ("tbs", {"horizon": 2e6}, "a horizon of at most 1,000,000"),
        ("tbs", {"seed": -1}, "seed"),
    ],
)
def test_what_cannot_be_logged_is_refused(agent, options, message):
    with pytest.raises(InputError, match=message):
        log_episode(agent, **options)


def invoke(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


def test_the_command_saves_the_log_and_prints_the_same_with_or_without_it():
    line = "run tbs --set gain=2 --horizon 30 --seed 4"
    assert invoke(f"{line} --log a/log.csv").stdout == invoke(line).stdout != ""
    expected = log_episode("tbs(gain=2)", seed=4, horizon=30)
    saved = pd.read_csv("a/log.csv", dtype=dict(expected.dtypes))
    pd.testing.assert_frame_equal(saved, expected)
    assert "already exists" in invoke("run --horizon 10 --log a/log.csv").stderr
    invoke("run --horizon 10 --log a/log.csv --overwrite")
    assert len(pd.read_csv("a/log.csv")) == 50


@pytest.mark.parametrize("flags", ["", "--log log.csv"])
def test_the_command_plays_a_run_folder_as_compare_does(flags):
    folder = STORED / "threshold"
    printed = json.loads(invoke(f"run '{folder}' --seed 3 --model last --json {flags}").stdout)
    row = compare(folder, episodes=1, first_seed=3, model="last", progress=False).rows[0]
    assert (printed["score"], printed["shares"]) == (row["score"], row["shares"])


def test_the_command_plays_your_policy_on_late_reports(monkeypatch):
    Path("bold_policy.py").write_text("class Bold:\n def predict(self, obs): return [0, 0, 0]")
    monkeypatch.syspath_prepend(Path.cwd())
    printed = invoke("run bold_policy:Bold --scenario late-reports --horizon 40 --log log.csv")
    failed = 1 - pd.read_csv("log.csv").decoded.dropna().astype(bool).mean()
    assert f"Block errors: {failed:.1%}" in printed.stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run --log log.txt", "must end in .csv"),
        ("run --log log.csv --horizon 2e6", "10,000,000 rows"),
        ("run tbs-resolve --scenario late-reports", "these can"),
        (f"run '{STORED / 'mlp'}' --set gain=2", "--set is for classical schedulers"),
    ],
    ids=["suffix", "size", "task", "option"],
)
def test_a_mistake_gets_one_line_and_writes_nothing(line, message):
    result = invoke(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr and not list(Path().iterdir())
