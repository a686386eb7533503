import pickle

import numpy as np
import pytest

import oracles
from noma_gym import SUITE, InfeasibleDemands, Scenario
from playing import KINDS, make, make_vec, random_cell

# Any two of these share one user, so long-run feasibility misses what parity forbids.
PARITY = {
    "virtual_users": [[0, 1, 2], [0, 3, 4], [1, 3, 5], [2, 4, 5], [0, 5], [1, 4], [2]],
    "min_share": 0.45,
    "max_share": 0.5,
}


def allowed(generator, masks):
    return ((1 + generator.random(masks.shape)) * masks).argmax(axis=-1)


def compare_with_brute_force(scenario, generator):
    """Return how many actions the masks forbade."""
    safe_actions, rows = oracles.safe_actions(scenario), oracles.membership(scenario)
    envs, counts = make_vec(8, scenario), np.zeros((8, scenario.n_users), int)
    envs.reset(seed=0)
    n_forbidden = 0
    for slot in range(scenario.horizon):
        masks = envs.action_masks()
        for mask, served in zip(masks, counts, strict=True):
            safe = safe_actions(served, slot)
            assert mask.tolist() == (safe if safe.any() else ~safe).tolist(), (served, slot)
        n_forbidden += (~masks).sum()
        masks[:2] = True  # two copies disobey, to reach states in which a quota is lost
        actions = allowed(generator, masks)
        envs.step(actions)
        counts += rows[actions]
    assert all(oracles.violation(scenario, each, scenario.horizon) == 0 for each in counts[2:])
    return n_forbidden


@pytest.mark.parametrize("homogeneous", [True, False])
def test_masks_of_random_cells_are_those_of_brute_force(homogeneous):
    generator, n_forbidden = np.random.default_rng(0), 0
    for _ in range(30):
        fields = random_cell(generator, generator.integers(3, 5), homogeneous=homogeneous)
        try:
            scenario = Scenario(horizon=generator.integers(1, 9), **fields)
        except InfeasibleDemands as error:
            assert not homogeneous and "whole slots" in str(error)
            continue
        n_forbidden += compare_with_brute_force(scenario, generator)
    assert n_forbidden > 500


def test_masks_see_what_only_whole_slots_forbid():
    assert compare_with_brute_force(Scenario(horizon=8, **PARITY), np.random.default_rng(0))


@pytest.mark.parametrize("fields", [KINDS["heterogeneous"], KINDS["upper-bounds"], PARITY])
def test_masks_late_in_a_long_episode_are_those_of_an_integer_program(fields):
    env, generator = make(horizon=200, **fields).unwrapped, np.random.default_rng(1)
    rows = oracles.membership(env.scenario)
    env.reset(seed=0)
    counts = np.zeros(env.scenario.n_users, int)
    for slot in range(200):
        mask = env.action_masks()
        if slot % 20 == 17:
            expected = [oracles.plan_exists(env.scenario, counts + row, slot + 1) for row in rows]
            assert mask.tolist() == expected
        action = allowed(generator, mask)
        env.step(action)
        counts += rows[action]


@pytest.mark.parametrize(
    "fields",
    [
        *(SUITE[name] for name in ("default", "tight", "upper-bounds", "heterogeneous")),
        {"min_share": 0.4, "max_share": 0.4},
        {"n_users": 7, "max_active": 3, "min_share": 0.2, "max_share": 0.25},
        KINDS["heterogeneous"],
        PARITY,
    ],
)
def test_no_policy_that_obeys_the_masks_meets_a_dead_end(fields):
    envs, generator = make_vec(4, horizon=200, **fields), np.random.default_rng(0)
    envs.reset(seed=0)
    m, rows, counts = len(envs.virtual_users), oracles.membership(envs.scenario), 0
    for _ in range(200):
        # Greedy, always the first, always the last, and at random.
        liking = [envs.performance[0], -np.arange(m), np.arange(m), generator.random(m)]
        actions = np.where(envs.action_masks(), liking, -np.inf).argmax(axis=1)
        envs.step(actions)
        counts = counts + rows[actions]
    lower, upper = oracles.quotas(envs.scenario)
    assert ((lower <= counts) & (counts <= upper)).all()


def test_masks_do_not_depend_on_having_been_asked_before():
    asked, unasked = (make(horizon=100, **KINDS["heterogeneous"]).unwrapped for _ in range(2))
    asked.reset(seed=0), unasked.reset(seed=0)
    for slot in range(100):
        mask = asked.action_masks()
        if slot % 33 == 0:
            np.testing.assert_array_equal(unasked.action_masks(), mask)
        asked.step(mask.argmax()), unasked.step(mask.argmax())


def test_a_pickled_env_goes_on_giving_the_same_masks():
    env = make(horizon=40, **PARITY).unwrapped
    env.reset(seed=0), env.step(env.action_masks().argmax())
    twin = pickle.loads(pickle.dumps(env))
    for _ in range(39):
        mask = env.action_masks()
        np.testing.assert_array_equal(twin.action_masks(), mask)
        env.step(mask.argmax()), twin.step(mask.argmax())
