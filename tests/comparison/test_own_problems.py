"""The commands on a problem of the user's own, with and without a bound."""

import json
from dataclasses import dataclass
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Box, Discrete
from typer.testing import CliRunner

from noma_gym import InputError, Outcome, Problem
from noma_train import Comparison, compare, log_episode
from noma_train.cli.app import app
from noma_train.runtime import json_text

CELL = {"n_users": 3, "horizon": 20, "min_share": 0.2}
SMALL = CELL | {"episodes": 4, "progress": False}
FLAGS = ["--n-users", "3", "--horizon", "20", "--min-share", "0.2"]


@dataclass(frozen=True)
class Priced(Problem):
    price: float = 3.0
    calls = []  # noqa: RUF012 (the rows of each call of play)

    def action_space(self, scenario):
        return Discrete(2 * scenario.n_users)

    def play(self, scenario, channel, action):
        self.calls.append(len(action))
        served, power = np.eye(scenario.n_users)[action // 2], np.where(action % 2, 1.0, 0.1)
        rates = served * np.log2(1 + power[:, None] * 10 ** (channel / 10)).clip(max=6)
        return Outcome(rates.sum(axis=1) - self.price * power, served, rates, {"power": power})


class Unbounded(Problem):
    """It has no best action, no bound and no rates."""

    def action_space(self, scenario):
        return Box(0, 1, (scenario.n_users,))

    def play(self, scenario, channel, action):
        return Outcome((action * np.tanh(channel / 20)).mean(axis=1), action)


def constant(level):
    return lambda observation: np.full(3, level, np.float32)


def returns(problem, act, first=10**9):
    env = gymnasium.make("NomaProblem-v0", problem=problem, **CELL)
    for seed in range(first, first + 4):
        env.reset(seed=seed)
        yield sum(env.step(act(None))[1] for _ in range(20))


def reopened(comparison):
    Path("results.json").write_text(json_text(comparison.to_dict()))
    return Comparison.load(".")


def invoke(*words):
    return CliRunner().invoke(app, [*words, *FLAGS], catch_exceptions=False)


def test_a_metric_is_a_result_that_is_stored_under_its_name():
    comparison = compare({"weak": lambda observation: 0}, problem=Priced(price=2), **SMALL)
    assert comparison["weak"]["power"] == pytest.approx(0.1)
    row = comparison["tbs"]
    assert row["power_low"] < row["power"] < row["power_high"] and 0.5 < row["score"] <= 1
    assert "Priced(price=2" in comparison.scenario_name and "power" in str(comparison)
    np.testing.assert_equal(reopened(comparison).rows, comparison.rows)


def test_without_a_bound_agents_are_compared_by_their_returns():
    agents = {"half": constant(0.5), "low": constant(0.1)}
    comparison = compare(agents, problem=Unbounded(), **SMALL)
    half, low = (np.array([*returns(Unbounded(), act)]) for act in agents.values())
    assert (comparison.reference, comparison.optima) == ("half", None)
    row = comparison["low"]
    assert row["score"] is row["difference"] is row["seed_scores"] is None
    assert row["mean_return"] == pytest.approx(low.mean())
    assert row["return_difference"] == pytest.approx((low - half).mean())
    assert row["return_difference_low"] < row["return_difference"] < row["return_difference_high"]
    assert np.isnan([row["throughput_mbit_s"], row["jain_rates"], row["edge_rate_bps_hz"]]).all()
    np.testing.assert_equal(reopened(comparison).rows, comparison.rows)
    assert "score" not in str(comparison).lower().replace("no score", "")


def test_a_schedulers_episodes_are_the_rows_of_one_batch():
    Priced.calls.clear()
    compare("tbs", problem=Priced(), **SMALL | {"episodes": 13})
    assert Priced.calls.count(13) >= CELL["horizon"]


def test_a_mistake_in_the_problem_is_named_before_any_agent_is_made():
    class Overused(Priced):
        def play(self, scenario, channel, action):
            return Outcome(np.zeros(len(action)), np.full((len(action), 3), 2.0))

    for command in (compare, log_episode):
        with pytest.raises(InputError, match="usage"):
            command(lambda env: 1 / 0, problem=Overused(), **CELL)


def test_run_and_its_log_show_the_episode_that_compare_plays():
    named = f"{__name__}:Priced(price=2)"
    row = compare("tbs", problem=named, first_seed=5, **SMALL | {"episodes": 1})["tbs"]
    shown = json.loads(invoke("run", "--problem", named, "--seed", "5", "--json").stdout)
    assert (shown["score"], shown["power"]) == pytest.approx((row["score"], row["power"]))
    assert "Power: " in invoke("run", "--problem", named).stdout
    log = log_episode("tbs", seed=5, problem=Priced(price=2), **CELL)
    assert log["power"].mean() == pytest.approx(row["power"])


def test_run_without_a_bound_shows_the_return_and_no_score():
    printed = invoke("run", "random", "--problem", f"{__name__}:Unbounded").stdout
    assert "Return: " in printed and "Score" not in printed and "nan" not in printed


def test_feasible_gives_no_verdict_on_shares_that_virtual_users_do_not_describe():
    assert "cannot be checked" in invoke("feasible", "--problem", f"{__name__}:Priced").stderr
