"""Every kind of scenario, and short ways to play them."""

import itertools

import gymnasium
import numpy as np

import noma_gym
import oracles


def signed_sampler(generator, n_slots):
    return generator.uniform(-2, 2, (n_slots, 6))


_random = np.random.default_rng(0)
CHAIN = [[0], [1], [2], [3], [0, 1], [1, 2], [2, 3]]
KINDS = {
    "default": {},
    "oma": {"max_active": 1},
    "triples": {"n_users": 4, "max_active": 3, "link": "downlink-paper"},
    "uplink-lte": {"link": "uplink", "rate": "lte"},
    "uncapped": {"max_rate": None, "penalty": 3},
    "upper-bounds": {"min_share": [0.1, 0.3, 0.2], "max_share": [0.4, 0.3, 0.6]},
    "heterogeneous": {"virtual_users": CHAIN, "min_share": 0.4, "max_share": 0.6},
    "fixed-cell": {"mean_snr_db": [20, 10, 0]},
    "mobile": {"mobility": "random-walk", "slot_s": 0.5},
    "doppler": {"doppler_hz": 50},
    "trace": {"trace": _random.normal(10, 8, (300, 3))},
    "slow-trace": {"trace": _random.normal(10, 8, (40, 3)), "trace_period_s": 0.01},
    "array": {"performance": _random.uniform(0, 5, (300, 6))},
    "discrete": {"performance": noma_gym.DiscretePerformance(np.eye(3), [0.2, 0.3, 0.5])},
    "sampler": {"performance": signed_sampler, "n_users": 3, "max_performance": 2},
}


LATE = {"doppler_hz": 30, "report_period_slots": 5}
BOTH_TASKS = KINDS | {
    "windows": {"fairness_window": 5},
    "fractional-rician": {"power": "fractional", "sic_residual": 0.01, "rician_k_db": 3},
    "late": LATE,
    "late-windows-lte": LATE | {"fairness_window": 5, "rate": "lte", "report_delay_slots": 11},
    "late-triples": {"virtual_users": [[0], [1, 2], [0, 1, 2]], "report_step_db": 0},
    "late-mobile": LATE | KINDS["mobile"],
    "late-trace": KINDS["trace"] | {"report_period_slots": 2, "margins_db": [0, 3]},
}


def _env_id(scenario, fields):
    named = fields.keys() & {"report_period_slots", "report_delay_slots", "report_step_db"}
    is_late = named or scenario == "late-reports" or getattr(scenario, "has_late_reports", False)
    return noma_gym.LINK_ADAPTATION_ENV_ID if is_late else noma_gym.ENV_ID


def make(scenario=None, **fields):
    env_id = _env_id(scenario, fields)
    return gymnasium.make(env_id, scenario=scenario or "default", **fields)


def make_vec(num_envs, scenario=None, **fields):
    env_id = _env_id(scenario, fields)
    return gymnasium.make_vec(env_id, num_envs, scenario=scenario or "default", **fields)


def with_margins(env, groups):
    """Actions that serve `groups` in either task."""
    scenario = env.unwrapped.scenario
    if not scenario.has_late_reports:
        return groups
    return np.stack(np.broadcast_arrays(groups, *[1] * scenario.max_active), axis=-1)


def known_channel(env):
    core = env.unwrapped
    return core.snr_db if core.scenario.has_late_reports else core.performance


def play(env, actions):
    """Everything that `actions` show, as one flat array."""
    shown = []
    for action in actions:
        observation, reward, terminated, truncated, info = env.step(with_margins(env, action))
        shown += [observation, [reward, terminated, truncated, info["cost"]], info["shares"]]
    return np.concatenate(shown)


def random_cell(generator, n_users, *, homogeneous):
    """The fields of a cell whose bounds lie around the shares of a random mix, so are feasible."""
    sizes = range(1, generator.integers(1, 4) + 1 if homogeneous else 4)
    sets = [group for size in sizes for group in itertools.combinations(range(n_users), size)]
    if not homogeneous:
        chosen = generator.choice(len(sets), generator.integers(3, 7), replace=False)
        sets = [sets[index] for index in chosen]
    cell = noma_gym.Scenario(n_users=n_users, virtual_users=sets, min_share=0)
    twentieths = generator.multinomial(20, generator.dirichlet(np.ones(len(sets))))
    twentieths = twentieths @ oracles.membership(cell)
    below, above = generator.choice([0, 0, 1, 3, 20], (2, n_users))
    return {
        "virtual_users": sets,
        "min_share": np.maximum(twentieths - below, 0) / 20,
        "max_share": np.minimum(twentieths + above, 20) / 20,
    }
