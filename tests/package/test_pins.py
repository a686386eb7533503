import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import nnls

from noma_agents import make_agent
from noma_gym import Scenario, episode_performance, optimum
from package.pins import RELEASED_AGENTS, SCENARIOS, episode_digests, scheduler_results

PINS = json.loads((Path(__file__).parent / "stored/format-1/pins.json").read_text())


def values(results):
    return [float.fromhex(value) for value in results["values"]]


def as_the_oracle(name):
    """Its thresholds come from a solver, whose last bits can change the choice in a slot or two."""
    return pytest.approx(values(PINS[name]["tbs-oracle"]), abs=0.003)


@pytest.mark.parametrize("name", SCENARIOS)
def test_seeded_episodes_are_the_released_ones(name):
    assert episode_digests(name) == PINS[name]["episodes"]


@pytest.mark.parametrize("name", SCENARIOS)
@pytest.mark.parametrize("agent", RELEASED_AGENTS)
def test_schedulers_decide_as_released(agent, name):
    found, pinned = scheduler_results(name, agent), dict(PINS[name][agent])
    if agent == "tbs-oracle":
        assert values(found) == as_the_oracle(name)
        return
    assert found.pop("first_user_rates") == pytest.approx(pinned.pop("first_user_rates"), rel=1e-12)
    assert found == pinned


# On own-utility, the two differ by less than 0.001 bps/Hz.
@pytest.mark.parametrize("name", [name for name in SCENARIOS if name != "own-utility"])
def test_the_oracles_pin_would_not_pass_tbs(name):
    assert values(PINS[name]["tbs"]) != as_the_oracle(name)


@pytest.mark.parametrize("name", SCENARIOS)
def test_optima_are_the_released_ones(name):
    scenario = Scenario(**SCENARIOS[name])
    found = optimum(episode_performance(scenario, 0), scenario).value
    assert found == pytest.approx(PINS[name]["optimum"], abs=2e-9 * scenario.max_performance)


@pytest.mark.parametrize("name", SCENARIOS)
def test_target_shares_are_projected_as_released(name):
    """The release's very system of equations, so that the bits agree on any processor."""
    scenario = Scenario(**SCENARIOS[name])
    served, n = scenario.membership.T, scenario.n_users
    m, slack, zero = served.shape[1], np.eye(n), np.zeros((n, n))
    bounds = np.block(
        [[np.ones((1, m)), np.zeros((1, 2 * n))], [served, -slack, zero], [served, zero, slack]]
    )
    system = np.vstack([1e5 * bounds, np.hstack([served, zero, zero])])
    agent = make_agent("tbs-two-stage", scenario)
    for shares in scenario.min_share, np.random.default_rng(0).random(n):
        wanted = np.r_[1e5 * np.r_[1, scenario.min_share, scenario.max_share], shares]
        released = served @ nnls(system, wanted, maxiter=30 * (m + 2 * n))[0][:m]
        assert agent._project(np.array(shares)).tobytes() == released.tobytes()
