"""`Constrained`, against the plain env and the violation that its counts give."""

import copy
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.wrappers import TransformReward

from noma_agents.wrappers import Constrained, SubtractBest
from noma_gym import InputError, Scenario
from noma_gym.scenario import as_scenario
from noma_gym.tasks import TASKS, make_env
from noma_train import compare
from playing import make, make_vec

CELL = Scenario(n_users=3, horizon=12, min_share=0.5, max_share=0.7)
WINDOWS = CELL.replace(fairness_window=4)


def violation_by_definition(scenario, actions):
    quotas, window, total = scenario.quotas, scenario.fairness_window, 0
    for first in range(0, len(actions), window):
        played = actions[first : first + window]
        counts = [sum(user in scenario.virtual_users[a] for a in played) for user in range(3)]
        elapsed = len(played) / window
        total += np.maximum(quotas.lower * elapsed - counts, 0).sum()
        total += np.maximum(counts - quotas.upper * elapsed, 0).sum()
    return total


@pytest.mark.parametrize("scenario", [CELL, WINDOWS])
@pytest.mark.parametrize("limit", [None, 7, 8])
def test_costs_are_never_negative_and_sum_to_the_violation(scenario, limit):
    env, totals = Constrained(make(scenario, max_episode_steps=limit)), []
    for seed in range(60):
        env.reset(seed=seed), env.step(0), env.reset(seed=seed)  # an episode that is given up
        actions = np.random.default_rng(seed).integers(3 * (seed % 2), 6, limit or 12)
        costs = np.array([env.step(action)[4]["cost"] for action in actions])
        totals.append(violation_by_definition(scenario, actions))
        assert not np.signbit(costs).any()
        assert costs.sum() == pytest.approx(totals[-1])
        assert costs.any() == (totals[-1] > 1e-9)
    assert min(totals) < 1e-9 < max(totals)


@pytest.mark.parametrize("task", TASKS, ids=lambda task: task.env_id)
def test_every_task_splits_its_return_into_reward_and_cost(task):
    scenario = as_scenario(task.default_scenario, horizon=60)
    env, plain = Constrained(make_env(scenario)), make_env(scenario)
    env.reset(seed=0), plain.reset(seed=0), env.action_space.seed(0)
    action, gap, cost = env.action_space.sample(), 0, 0
    for _ in range(60):
        (seen, reward, *_, info), (shown, true, *_, own) = env.step(action), plain.step(action)
        np.testing.assert_array_equal(seen, shown)
        assert reward == pytest.approx(own["utility"] / scenario.max_performance)
        assert info["cost"] >= 0 and info["signed_cost"] == own["cost"]
        gap, cost = gap + reward - true, cost + info["cost"]
    assert 0 < cost == pytest.approx(gap * scenario.max_performance / scenario.penalty)


@pytest.mark.parametrize("kind", ["vector_entry_point", "sync"])
@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
@pytest.mark.parametrize("limit", [None, 7])
def test_a_vector_env_gives_what_its_wrapped_copies_do(kind, mode, limit):
    def build(kind, **options):
        setting = {"autoreset_mode": mode}
        options |= {"vector_kwargs": setting} if kind == "sync" else setting
        return make_vec(3, WINDOWS, vectorization_mode=kind, max_episode_steps=limit, **options)

    with warnings.catch_warnings(record=True, action="always") as caught:
        envs = Constrained(build(kind))
    assert any("final_info" in str(each.message) for each in caught) == (mode == "SameStep")
    both, generator, total = (
        (envs, build("sync", wrappers=[Constrained])),
        np.random.default_rng(0),
        0,
    )
    for each in both:
        each.reset(seed=0)
    for step in range(40):
        actions = generator.integers(0, 6, 3)
        ours, theirs = (each.step(actions) for each in both)
        np.testing.assert_allclose(ours[1], theirs[1])
        infos = [(ours[4], theirs[4])]
        infos += (
            [(ours[4]["final_info"], theirs[4]["final_info"])] if "final_info" in theirs[4] else []
        )
        for info, expected in infos:
            for key in ("cost", "signed_cost", "_cost", "_signed_cost"):
                np.testing.assert_array_equal(info[key], expected[key])
            total += info["cost"].sum()
        rows = (ours[2] | ours[3]) & (mode == "Disabled") | (np.array([2, -1, 17]) == step)
        for each in both if rows.any() else ():
            each.reset(options={"reset_mask": rows.copy()})
    assert total > 0


def test_it_can_be_copied_and_made_again_from_its_spec():
    env = SubtractBest(Constrained(make("20-slots")))
    env.reset(seed=0), env.step(0)
    twin, again = copy.deepcopy(env), gymnasium.make(env.spec)
    again.reset(seed=0), again.step(0)
    ends = [[each.step(0)[1:] for _ in range(19)][-1] for each in (env, twin, again)]
    np.testing.assert_equal(ends[1:], [ends[0]] * 2)
    assert ends[0][-1]["cost"] > 0


@pytest.mark.parametrize(
    "inner", [SubtractBest, Constrained, lambda x: TransformReward(x, np.sign)]
)
def test_a_reward_that_was_changed_inside_it_is_refused(inner):
    env = Constrained(inner(make(CELL)))
    env.reset(seed=0)
    with pytest.raises(InputError, match="put Constrained inside"):
        for _ in range(12):
            env.step(0)


def test_compare_scores_the_true_reward_through_it():
    options = {"scenario": CELL, "episodes": 3, "reference": "greedy"}
    through = compare("greedy", wrapper=Constrained, **options)
    assert through["greedy"]["score"] == compare("greedy", **options)["greedy"]["score"]
    assert "the score rests on the env's own" in str(through)
