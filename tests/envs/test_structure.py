"""`structure` and `user_costs`, in every task."""

import itertools
import pickle

import numpy as np
import pytest

from noma_gym import InputError, parallel_env
from noma_gym.scenario import as_scenario
from noma_gym.tasks import make_env, make_vector_env

N, SLOTS = 4, 24
NEW_ORDER = np.array([2, 0, 3, 1])  # the relabelled user i is the old user NEW_ORDER[i]
TASKS = ("default", "late-reports", "power-control", "xr", "three-cells")


def relabelled(name, order, **fields):
    """The same cell, channel and traffic, with the users in this order."""
    rng = np.random.default_rng(0)
    shares = np.array([0.1, 0.2, 0.3, 0.25])[order].tolist()
    if name == "three-cells":
        links = rng.uniform(0, 15, (3, N, 3)) + 15 * np.eye(3)[:, None]
        own = {"mean_snr_db": links[:, order], "fading": "none", "doppler_hz": None}
        return as_scenario(name, horizon=SLOTS, min_share=shares, **own, **fields)
    own = {"trace": rng.uniform(0, 17, (200, N))[:, order], "min_share": shares}
    if name == "xr":
        slots, users = rng.integers(0, SLOTS - 10, 30), rng.integers(0, N, 30)
        packets = np.column_stack([slots, order.argsort()[users], rng.integers(1e4, 2e5, 30)])
        own = {"trace": own["trace"], "traffic": packets[slots.argsort(kind="stable")]}
    return as_scenario(name, horizon=SLOTS, **own, **fields)


class Agents:
    """Any task's env, with a row for each agent."""

    def __init__(self, scenario):
        self.is_network = scenario.env_id == "NomaMultiCell-v0"
        self.env = parallel_env(scenario) if self.is_network else make_env(scenario)
        self.structure = make_env(scenario).structure
        self.rows = self._rows(self.env.reset(seed=0)[0])

    def _rows(self, observation):
        return np.array(list(observation.values()) if self.is_network else [observation])

    def step(self, actions):
        given = dict(zip(self.env.agents, actions, strict=True)) if self.is_network else actions[0]
        observation, reward, *_ = self.env.step(given)
        self.rows = self._rows(observation)
        return reward["cell_0"] if self.is_network else reward


def random_candidates(structure, rng, count):
    sets = rng.integers(len(structure.sets), size=count)
    return sets, rng.integers([len(structure.options(len(structure.sets[x]))) for x in sets])


def in_new_labels(structure, old_set, old_option):
    """The same candidate, and where each of its members stood in the old set."""
    users = NEW_ORDER.argsort()[list(structure.sets[old_set])]
    places, options = users.argsort(), structure.options(len(users))
    option = np.flatnonzero((options == options[old_option, places]).all(axis=1))[0]
    return structure.sets.index(tuple(sorted(users))), option, places


@pytest.mark.parametrize("name", TASKS)
@pytest.mark.parametrize("max_active", [2, 3])
def test_relabelling_the_users_permutes_the_rows(name, max_active):
    old, new = (
        Agents(relabelled(name, x, max_active=max_active)) for x in (np.arange(N), NEW_ORDER)
    )
    structure, rng = old.structure, np.random.default_rng(1)
    for _ in range(SLOTS - 1):
        sets, options = random_candidates(structure, rng, structure.n_agents)
        moved = [in_new_labels(structure, *each) for each in zip(sets, options, strict=True)]
        actions = structure.action(sets, options)
        new_actions = structure.action(*np.array([each[:2] for each in moved]).T)
        assert (structure.served(new_actions) == structure.served(actions)[:, NEW_ORDER]).all()
        assert new.step(new_actions) == pytest.approx(old.step(actions), abs=1e-6)

        was, now = old.rows[0], new.rows[0]
        assert now[structure.users] == pytest.approx(was[structure.users][NEW_ORDER], abs=1e-6)
        assert now[structure.common] == pytest.approx(was[structure.common])
        if structure.others.size:
            assert now[structure.others] == pytest.approx(was[structure.others][:, NEW_ORDER])
        if structure.members.size:
            new_set, _, places = moved[0]
            rows = now[structure.members[new_set, : len(places)]]
            assert rows == pytest.approx(was[structure.members[sets[0], places]], abs=1e-6)
    assert len(np.unique(old.rows[0][structure.users], axis=0)) == N  # so the order matters


@pytest.mark.parametrize("name", [*TASKS, "20-slot-windows", "heterogeneous", "seven-cells"])
def test_it_covers_one_agents_observation(name):
    agents = Agents(as_scenario(name))
    structure = agents.structure
    parts = structure.users, structure.members, structure.others, structure.common
    covered = set(np.concatenate([each.ravel() for each in parts]))
    assert covered == set(range(agents.rows.shape[1]))
    assert structure.n_agents == len(agents.rows)
    assert set(structure.shares) <= set(structure.ledger) <= covered
    assert structure.has_later_effects == (name == "xr")


@pytest.mark.parametrize("name", TASKS)
def test_served_tells_whom_the_env_sends_to(name):
    env = make_vector_env(as_scenario(name, max_active=3, horizon=20), 200)
    env.reset(seed=0)
    env.action_space.seed(0)
    sent, actions = [], env.action_space.sample()
    env.episodes.listener = lambda batch: sent.append(batch.details()["served"])
    env.step(actions)
    assert np.array_equal(env.structure.served(actions).reshape(200, -1), sent[0])


@pytest.mark.parametrize("name", TASKS)
def test_each_candidate_is_another_action_that_serves_its_set(name):
    scenario = as_scenario(name, max_active=3, n_users=3)
    structure = pickle.loads(pickle.dumps(make_env(scenario).structure))
    counts = [len(structure.options(len(each))) for each in structure.sets]
    sets, options = np.array([(x, k) for x, count in enumerate(counts) for k in range(count)]).T
    actions = structure.action(sets, options)
    assert len(np.unique(actions, axis=0)) == len(actions)
    assert [tuple(np.flatnonzero(x)) for x in structure.served(actions)] == [
        structure.sets[x] for x in sets
    ]


def test_options_are_the_margins_in_order():
    structure = make_env(as_scenario("late-reports", margins_db=(0, 1, 4))).structure
    assert structure.options(2).tolist() == [*map(list, itertools.product([-1, -0.5, 1], repeat=2))]
    assert structure.action(np.array([1, 5]), np.array([2, 5])).tolist() == [[1, 2, 0], [5, 1, 2]]


def test_another_cells_links_start_with_its_own_site_and_ours():
    links = np.random.default_rng(0).integers(0, 40, (4, 2, 4))
    still = {"fading": "none", "doppler_hz": None, "backhaul_delay_slots": 0}
    agents = Agents(as_scenario("three-cells", mean_snr_db=links, **still))
    for cell, row in enumerate(agents.rows):
        for place, other in enumerate((cell + np.arange(1, 4)) % 4):
            shown_db = 128 * row[agents.structure.others[place, :, :2]]
            assert shown_db == pytest.approx(links[other][:, [other, cell]], abs=1e-3)


def test_users_who_cannot_be_served_alone_still_have_like_rows():
    env = make_env(as_scenario(virtual_users=[[0], [1, 2], [0, 2]]))
    assert env.structure.users.tolist() == [[3, 6, 9], [4, 7, 10], [5, 8, 11]]


def test_an_unknown_action_is_refused():
    with pytest.raises(InputError, match="-1 is not among the actions"):
        make_env(as_scenario()).structure.served([0, -1])


@pytest.mark.parametrize("name", [x for x in TASKS if x != "xr"])
def test_a_users_cost_is_the_change_in_its_own_violation(name):
    scenario = as_scenario(name, horizon=30, fairness_window=10, min_share=0.2, max_share=0.4)
    env = make_vector_env(scenario, 3)
    env.reset(seed=0)
    env.action_space.seed(0)
    assert not env.user_costs.any()
    counted = []

    def note(batch):
        sent = batch.details()
        failed = sent.get("decoded", 1) == 0 if "outage" not in sent else sent["outage"] == 1
        counted.append(sent["served"] & ~np.asarray(failed))

    env.episodes.listener = note
    for slot in range(30):
        info = env.step(env.action_space.sample())[4]
        played = slot % 10 + 1
        counts = np.cumsum([0 * counted[0], *counted[-played:]], axis=0)
        slots = np.arange(played + 1)[:, None, None]
        violations = (0.2 * slots - counts).clip(0) + (counts - 0.4 * slots).clip(0)
        assert env.user_costs == pytest.approx(violations[-1] - violations[-2])
        assert env.user_costs.sum(axis=1) == pytest.approx(info["cost"])


def test_with_packets_a_users_cost_is_the_fall_of_its_negative_slack():
    env = make_env(as_scenario("xr", horizon=80))
    slacks = [np.zeros(env.scenario.n_users)]
    for seed in range(2):
        env.reset(seed=seed)
        env.episodes.listener = lambda batch: slacks.append(batch.details()["slack"][0])
        slacks[:] = [0 * slacks[0]]
        assert not env.user_costs.any()
        for _ in range(80):
            cost = env.step(0)[4]["cost"]
            assert env.user_costs == pytest.approx(slacks[-2].clip(max=0) - slacks[-1].clip(max=0))
            assert env.user_costs.sum() == pytest.approx(cost)
        assert slacks[-1].min() < 0
