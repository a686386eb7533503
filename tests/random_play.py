"""Every agent of one task on random legal scenarios: `python tests/random_play.py TASK [COUNT]`.

Its `tests/TASK/random_fields.py` has `draw_fields(generator)`, and may give agents `OPTIONS`.
"""

import itertools
import runpy
import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from noma_agents import agents_for, make_agent, simulate
from noma_agents.classical import Scheduler
from noma_agents.playing import play
from noma_gym import InputError, Scenario, episode_optimum
from noma_gym.numerics import compiled_in_place
from noma_gym.tasks import make_vector_env, task_of


def pick(generator, *options):
    return options[generator.integers(len(options))]


def draw_cell(generator):
    """Users, sets, quotas and windows. Listed sets may lack subsets, and even a user."""
    n, window = pick(generator, 1, 2, 3, 4, 5), pick(generator, 1, 4, 12, 30)
    fields = {
        "n_users": n,
        "max_active": pick(generator, 1, 2, 2, 3),
        "min_share": pick(generator, 0, 0.5 / n, 1 / n, generator.uniform(0, 1.2 / n, n)),
        "max_share": pick(generator, 1, 1, min(1, 2 / n)),
        "fairness_window": window,
        "horizon": window * pick(generator, 1, 1, 3),
        "penalty": pick(generator, None, None, 0, 100),
    }
    if generator.random() < 0.5:
        sizes = range(1, fields["max_active"] + 1)
        sets = [group for size in sizes for group in itertools.combinations(range(n), size)]
        chosen = generator.permutation(len(sets))[: generator.integers(1, 7)]
        fields["virtual_users"] = [sets[index] for index in chosen]
    return fields


def draw_channel(generator, n_users):
    channel = pick(
        generator,
        {},
        {"doppler_hz": 30},
        {"doppler_hz": 5, "rician_k_db": 6, "mobility": "random-walk"},
        {"edge_snr_db": -10, "doppler_hz": 200},
        {"mean_snr_db": generator.choice([-60, -7, 0, 10, 90], n_users), "fading": "none"},
        {"trace": generator.normal(5, 10, (500, n_users)).round()},
        {"trace": generator.normal(5, 10, (100, n_users)), "trace_period_s": 0.01},
    )
    return channel | pick(generator, {}, {"rate": "lte"}, {"max_rate": None})


class Dice:
    def __init__(self, envs):
        self.space = envs.action_space
        self.space.seed(0)

    def predict(self, observations):
        return self.space.sample()


def play_everyone(scenario, options):
    """The names of the agents that took the scenario."""
    envs, played = make_vector_env(scenario, 2), []
    bounds = [episode_optimum(scenario, seed).value for seed in (0, 1, 0)]
    results = {"dice": play(Dice(envs), envs, [0, 1])}
    for name in agents_for(scenario):
        try:
            agent = make_agent(name, envs, **options.get(name, {}))
        except InputError:
            continue
        results[name] = [*play(agent, envs, [0, 1]), simulate(agent, 0)]
        played.append(name)
    for name, episodes in results.items():
        for episode, bound in zip(episodes, bounds, strict=False):
            rounding = 2e-6 * (abs(episode.utility) + abs(bound))
            assert episode.value <= bound + rounding, f"{name}: {episode.value} > {bound}"
    return played


@compiled_in_place
def _after_the_last(values):
    return values[len(values)]


def checks_bounds():
    try:
        _after_the_last(np.zeros(2)[:1])
    except IndexError:
        return True
    return False


def main(folder, count=40):
    assert checks_bounds(), "set NUMBA_BOUNDSCHECK=1"
    warnings.simplefilter("ignore", UserWarning)  # many drawn fields have no effect
    # An array in place of the tuple, so that each rule is compiled once for all sizes of sets.
    Scheduler.largest_set = property(lambda self: np.zeros(self.scenario.quotas.members.shape[1]))
    drawer, n_legal = runpy.run_path(Path(__file__).parent / folder / "random_fields.py"), 0
    played = Counter()
    for seed in range(4 * int(count)):
        try:
            scenario = Scenario(**drawer["draw_fields"](np.random.default_rng(seed)))
        except InputError:
            continue
        assert f".{folder}." in type(task_of(scenario)).__module__
        print(f"draw {seed}: {scenario}", flush=True)
        played.update(play_everyone(scenario, drawer.get("OPTIONS", {})))
        if (n_legal := n_legal + 1) == int(count):
            break
    assert n_legal == int(count), "most draws were refused"
    assert all(played[name] >= n_legal / 10 for name in agents_for(scenario)), played


if __name__ == "__main__":
    main(*sys.argv[1:])
