"""The network, the player and the learner of `set-q`."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import torch

import noma_train
from noma_agents import make_agent
from noma_agents.classical import THRESHOLDS, threshold_rule
from noma_agents.learned import NomaVecEnv, TrainedAgent, VecCells
from noma_agents.playing import play, play_in_batches
from noma_agents.set_q import SetQ
from noma_gym import InputError, parallel_env
from noma_gym.scenario import as_scenario
from noma_gym.tasks import make_env, make_vector_env
from noma_train.protocol import validation_seeds
from noma_train.training.algorithms import ALGORITHMS, keyword_defaults
from noma_train.training.learners import build_model
from noma_train.training.settings import resolve_settings
from sample_problems import Airtime, PricedPower, SharedSlot

TASKS = ("default", "late-reports", "power-control", "xr", "three-cells")


def model_for(scenario, slots=0, n_envs=8, twins=1, **options):
    env = NomaVecEnv(n_envs, scenario, twins=twins)
    env = VecCells(env) if scenario.n_cells else env
    model = SetQ("MlpPolicy", env, seed=0, **{"width": 16, "batch_size": 64} | options)
    return model.learn(slots) if slots else model


def mean_value(agent, scenario, episodes=8):
    return np.mean([each.value for each in play_in_batches(agent, scenario, range(episodes))])


@pytest.mark.parametrize("name", TASKS)
def test_all_candidates_at_once_have_the_values_that_are_fitted_one_by_one(name):
    scenario = as_scenario(name, n_users=4, max_active=3, horizon=20)
    model = model_for(scenario, 150)
    player, seen = model.policy.player(scenario), torch.from_numpy(model._last_obs)
    network, candidates, rng = player.network, player.candidates, np.random.default_rng(0)
    thresholds = torch.randn(len(seen), 4)
    silence, added = network.values(
        seen, candidates, network.heads(candidates.numbers).detach(), thresholds, True
    )
    for index, members in enumerate(player.structure.sets):
        size, rows = len(members), np.arange(len(seen))
        options = rng.integers(candidates.n_options[index], size=len(seen))
        sets = torch.full((len(seen),), index)
        with torch.no_grad():
            logits, utility, later, *rest = network(seen, candidates, sets, torch.tensor(options))
        worth = logits[:size].sigmoid() * (utility[:size] + thresholds.T[list(members)])
        expected = worth.sum(dim=0) + later.sum(dim=0) + sum(rest) - silence
        place = size and candidates.by_size[size].tolist().index(index)
        found = added[size][place, rows, options] if size else torch.zeros(len(seen))
        assert found.numpy() == pytest.approx(expected.numpy(), abs=1e-4)


def test_relabelling_the_users_relabels_the_choice():
    snr_db, order = np.random.default_rng(0).uniform(0, 20, (60, 4)), np.array([2, 0, 3, 1])
    served = []
    model = model_for(as_scenario("power-control", horizon=30), 500)
    for each in (np.arange(4), order):
        env = make_env(as_scenario("power-control", trace=snr_db[:, each], horizon=30))
        agent, (observation, _), actions = TrainedAgent(model, env), env.reset(seed=0), []
        for _ in range(30):
            actions.append(agent.predict(observation)[0])
            observation = env.step(actions[-1])[0]
        served.append(np.array(actions))
    assert served[1] == pytest.approx(served[0][:, order], abs=1e-6)


@pytest.mark.parametrize("window", [60, 10])
def test_its_thresholds_are_those_of_the_rule(window):
    scenario = as_scenario(horizon=60, fairness_window=window, min_share=0.2, max_share=0.4)
    env, rule = make_env(scenario), threshold_rule(scenario, can_fail=True)
    agent, memory, counts = TrainedAgent(model_for(scenario), env), rule.first_memory(1), 0
    observation, _ = env.reset(seed=0)
    for slot in range(60):
        action, state = agent.predict(observation)
        assert state.rule[:, THRESHOLDS] == pytest.approx(memory[:, THRESHOLDS], abs=1e-4)
        served = scenario.membership[[action]]
        counts = counts * (slot % window > 0) + 0 * served
        rule.move(memory, [slot], counts, served)
        counts, observation = counts + served, env.step(action)[0]
    assert np.ptp(memory[:, THRESHOLDS]) > 0.1


@pytest.mark.parametrize(
    "fields",
    [
        {"max_active": 3},
        {"min_share": 0.1, "max_share": 0.35},
        {"fairness_window": 20},
        {"virtual_users": [[0], [1, 2], [0, 2], [1, 3, 4], [3]], "min_share": 0.25},
    ],
    ids=["sets of three", "upper quotas", "windows", "listed sets"],
)
def test_it_learns_to_play_as_well_as_tbs_and_meets_the_quotas(fields):
    scenario = as_scenario(horizon=100, **fields)
    agent = TrainedAgent(model_for(scenario, 12_000, n_envs=64, width=32, batch_size=256), scenario)
    episodes = list(play_in_batches(agent, scenario, range(8)))
    assert not any(each.violation_slots for each in episodes)
    reference = mean_value(make_agent("tbs", scenario), scenario)
    assert np.mean([each.value for each in episodes]) > 0.98 * reference


def test_it_learns_that_a_cell_should_sometimes_be_silent():
    """Cell 1 earns almost nothing, and drowns the user of cell 0."""
    still = {"fading": "none", "doppler_hz": None, "power_levels_db": [0], "min_share": 0}
    links = [[[20, 20]], [[-30, -10]]]
    scenario = as_scenario("three-cells", mean_snr_db=links, max_active=1, horizon=20, **still)
    agent, env = TrainedAgent(model_for(scenario, 6000, n_envs=16), scenario), make_env(scenario)
    assert agent.predict(env.reset(seed=0)[0])[0].tolist() == [1, 0]


def test_each_cell_acts_on_its_own_observations():
    scenario = as_scenario("three-cells", horizon=20)
    model, cells = model_for(scenario, 600), parallel_env(scenario)
    together = play(TrainedAgent(model, scenario), make_vector_env(scenario, 1), [0])[0]
    agents = {name: TrainedAgent(model, scenario) for name in cells.possible_agents}
    (seen, _), total = cells.reset(seed=0), 0.0
    while cells.agents:
        seen, rewards, *_ = cells.step({x: agents[x].predict(seen[x])[0] for x in agents})
        total += rewards["cell_0"]
    assert total * scenario.max_performance / 20 == pytest.approx(together.value)


@pytest.mark.parametrize("name", TASKS)
@pytest.mark.parametrize("thresholds", [True, False])
def test_a_model_plays_other_sizes(name, thresholds):
    model = model_for(as_scenario(name, horizon=20), 300, twins=2, thresholds=thresholds)
    for fields in ({"n_users": 3}, {"n_users": 8, "max_active": 1}):
        scenario = as_scenario(name, horizon=20, **fields)
        assert np.isfinite(mean_value(TrainedAgent(model, scenario), scenario, episodes=2))


@pytest.mark.parametrize(
    ("name", "changes", "reason"),
    [
        ("default", {"min_rate": 1}, "env_id NomaTemporalFair-v0"),
        ("default", {"max_active": 3}, "sets of up to 2"),
        ("default", {"virtual_users": [[0, 1], [1, 2], [2]]}, "whose structure is like this"),
        ("power-control", {"min_rate": [1, 2, 1, 1, 1]}, "whose structure is like this"),
        ("late-reports", {"margins_db": [0, 3]}, "mean something else"),
    ],
)
def test_a_scenario_that_it_cannot_play_is_refused(name, changes, reason):
    with pytest.raises(InputError, match=reason):
        TrainedAgent(model_for(as_scenario(name)), as_scenario(name, **changes))


def test_the_bare_model_says_how_to_play_it():
    model = model_for(as_scenario())
    with pytest.raises(InputError, match="TrainedAgent"):
        model.predict(model.env.reset())


@dataclass(frozen=True)
class WeightedPower(PricedPower):
    """Only the traits tell that user 0 earns nothing, and user 2 twice as much as user 1."""

    def play(self, scenario, channel, action):
        outcome = super().play(scenario, channel, action)
        utility = outcome.rates @ [0, 0.5, 1] - self.price * outcome.metrics["power"]
        return outcome._replace(utility=utility)

    def structure(self, scenario, plain):
        alone, actions = ((0,), (1,), (2,)), np.arange(6).reshape(3, 2)
        return replace(plain, sets=alone, actions=actions, traits=np.array([[0], [0.5], [1]]))


@pytest.mark.parametrize("problem", [SharedSlot(), WeightedPower()], ids=["plain", "its own"])
def test_it_learns_a_problem_from_its_structure(problem):
    scenario = as_scenario(problem=problem, n_users=3, min_share=0.1, horizon=100)
    agent = TrainedAgent(model_for(scenario, 16_000, n_envs=64, width=32, batch_size=256), scenario)
    assert mean_value(agent, scenario) > 0.95 * mean_value(make_agent("tbs", scenario), scenario)


@pytest.mark.parametrize("problem", [PricedPower(), Airtime()])
def test_a_problem_with_actions_of_its_own_is_asked_for_a_structure(problem):
    with pytest.raises(InputError, match=r"write structure\(self, scenario, plain\)"):
        noma_train.train("set-q", problem=problem, out="run")


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"users": np.array([[99]] * 3)}, "indices into the observation"),
        ({"users": np.array([[0]])}, "rows for all 3 users"),
        ({"sets": ((0,), (1,), (3,))}, "users from 0 to 2"),
        ({"actions": np.arange(6)}, "actions of shape"),
        ({"actions": 1 + np.arange(6).reshape(3, 2)}, "actions of Discrete"),
        ({"traits": np.ones(3)}, "traits"),
    ],
)
def test_a_wrong_structure_is_refused(changes, reason):
    class Wrong(WeightedPower):
        def structure(self, scenario, plain):
            return replace(super().structure(scenario, plain), **changes)

    with pytest.raises(InputError, match=reason):
        model_for(as_scenario(problem=Wrong(), n_users=3))


@pytest.mark.slow
@pytest.mark.parametrize("name", TASKS)
def test_a_run_resumes_and_compare_gives_its_validation_score(name):
    small = {"n_envs": 8, "validations": 1, "validation_episodes": 2, "horizon": 30}
    noma_train.train("set-q", name, steps=600, out="run", progress=False, **small)
    run = noma_train.resume("run", steps=1200, progress=False)
    assert run.settings.label == "set-q"
    assert 1200 <= run.steps_done < 1200 + 8 * 8
    seeds = {"episodes": 2, "first_seed": validation_seeds(2)[0]}
    compared = noma_train.compare({"mine": "run"}, model="last", progress=False, **seeds)
    assert compared["mine"]["score"] == pytest.approx(run.curve[-1]["score"])
    assert not compared["mine"].get("central")


@pytest.mark.parametrize(
    ("algorithm", "name", "has_twins"),
    [("set-q", "xr", True), ("set-q", "default", False), ("afterstate", "xr", True)],
)
def test_twins_play_only_where_actions_have_later_effects(algorithm, name, has_twins):
    scenario = as_scenario(name, horizon=20)
    env = build_model(resolve_settings(scenario, algorithm, n_envs=8), scenario).env
    first, second, *_, last = env.reset()
    assert np.array_equal(first, second) == has_twins
    assert not np.array_equal(first, last)


def test_the_class_has_the_defaults_of_train():
    assert ALGORITHMS["set-q"].hyperparameters.items() <= keyword_defaults("set-q").items()


def test_a_run_on_a_problem_resumes_and_is_compared():
    problem, small = SharedSlot(), {"n_envs": 8, "validations": 1, "validation_episodes": 2}
    noma_train.train("set-q", problem=problem, horizon=20, steps=200, out="run", **small)
    run = noma_train.resume("run", steps=400, problem=problem)
    seeds = {"episodes": 2, "first_seed": validation_seeds(2)[0]}
    compared = noma_train.compare({"mine": "run"}, problem=problem, model="last", **seeds)
    assert run.steps_done >= 400
    assert compared["mine"]["score"] == pytest.approx(run.curve[-1]["score"])


@pytest.mark.slow
def test_the_benchmark_takes_it_as_a_distributed_learner_from_rewards():
    small = {"steps": 300, "seeds": 1, "episodes": 2, "n_envs": 8, "validation_episodes": 2}
    result = noma_train.benchmark(
        "set-q", scenarios="three-cells", validation=True, validations=1, workers=1, **small
    )
    assert (result.errors, result.entry.unplayable, result.track) == ({}, {}, "RL")
    assert result.entry.results["three-cells"].agent == "set-q"
