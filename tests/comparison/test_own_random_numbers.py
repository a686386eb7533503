"""An agent's own random numbers depend on the episode's seed, and not on how it is played."""

import json

import gymnasium
import pytest
from typer.testing import CliRunner

from noma_agents import make_agent, simulate
from noma_train import compare, log_episode
from noma_train.cli.app import app


class Unchanged(gymnasium.ObservationWrapper):
    def observation(self, observation):
        return observation


def utilities(agent, scenario, first_seed, episodes, **options):
    comparison = compare(
        {"own": agent}, scenario, episodes=episodes, first_seed=first_seed, **options
    )
    return comparison.records["own"][0].episodes["utility"].tolist()


@pytest.mark.parametrize("agent", ["random", "random(seed=3)", "tbs(perturbation=3)"])
@pytest.mark.parametrize("first_seed", [5, 10**9 - 1, 10**9])
def test_every_way_to_play_a_seed_gives_one_episode(cell, agent, first_seed):
    seed, expected = first_seed + 2, utilities(agent, cell, first_seed, 3)[2]
    assert utilities(agent, cell, seed, 1) == [expected]
    assert utilities(agent, cell, first_seed, 3, wrapper=Unchanged)[2] == pytest.approx(expected)
    log = log_episode(agent, cell, seed)
    assert log["rate_bps_hz"].sum() / cell.horizon == pytest.approx(expected)
    cell.save("cell.toml")
    for flags in ([], ["--log", "log.csv"]):
        line = ["run", agent, "--scenario", "cell.toml", "--seed", str(seed), "--json", *flags]
        result = CliRunner().invoke(app, line, catch_exceptions=False)
        assert json.loads(result.stdout)["utility"] == pytest.approx(expected)


@pytest.mark.parametrize("first_seed", [0, 10**9, 2 * 10**9])
def test_a_range_of_seeds_is_played_as_by_one_new_agent(cell, first_seed):
    agent = make_agent("random", cell)
    in_turn = [simulate(agent, seed).utility for seed in range(first_seed, first_seed + 3)]
    assert utilities("random", cell, first_seed, 3) == in_turn
