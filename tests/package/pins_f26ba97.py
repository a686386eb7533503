"""What commit f26ba97 added, and must stay bit for bit. Only public names are used.

`stored/f26ba97/pins.json` holds what these functions returned at that commit. No pin depends on
the BLAS. The last bit of a rate with late reports follows the C library's logarithm, which can
differ on a processor without fused multiply-add.
"""

import gymnasium as gym
import numpy as np

import noma_gym
from noma_agents import make_agent, simulate
from package.pins import RAMP, digest

_SHORT = {"horizon": 120}
_LATE = _SHORT | {"doppler_hz": 30, "report_period_slots": 5}
_SUITE = ("20-slot-windows", "pedestrian", "low-snr", "late-reports")
SCENARIOS = {name: noma_gym.SUITE[name] for name in ("default", "20-slots", *_SUITE)} | {
    "bounded-windows": _SHORT | {"fairness_window": 12, "min_share": 0.25, "max_share": 0.5},
    "fixed-power": _SHORT | {"power": "fixed", "power_ratio": 3, "max_active": 3},
    "fractional-power": _SHORT | {"power": "fractional", "power_decay": 0.3, "rate": "lte"},
    "imperfect-sic": _SHORT | {"sic_residual": 0.05, "max_active": 3, "n_users": 4},
    "uplink-sic": _SHORT | {"sic_residual": 0.02, "link": "uplink"},
    "placed-rician": _SHORT
    | {"distances_m": [30, 60, 90], "transmit_power_dbm": 5, "rician_k_db": 6}
    | {"path_loss_exponent": 3.2, "path_loss_at_1km_db": 120},
    "trace": _SHORT | {"trace": RAMP},
    "late-windows": _LATE | {"fairness_window": 20, "report_delay_slots": 11, "max_share": 0.5},
    "late-triples": _LATE | {"n_users": 3, "max_active": 3, "report_step_db": 0},
    "late-own-sets": _LATE | {"virtual_users": [[0], [1, 2], [0, 1, 2]]},
    "late-rician": _LATE | {"rician_k_db": 3, "mobility": "random-walk", "max_rate": None},
    "late-oma": _LATE | {"max_active": 1, "report_period_slots": 1, "report_delay_slots": 0},
    "late-trace": _SHORT | {"trace": RAMP, "report_period_slots": 2, "margins_db": [0, 3, 6]},
}
_EXACT_AGENTS = ["tbs", "tbs-resolve", "pretrained", "proportional-fair", "greedy", "round-robin"]
_LATE_AGENTS = ["tbs", "tbs-olla", "tbs-predictive"]
CASES = {
    f"{agent} on {name}": (name, agent, {})
    for name in SCENARIOS
    for agent in (_LATE_AGENTS if name.startswith("late") else _EXACT_AGENTS)
    if (agent, name) != ("tbs-predictive", "late-own-sets")  # that commit overran an array there
} | {
    f"{agent}({options}) on {name}": (name, agent, options)
    for name, agent, options in [
        ("20-slots", "dp-oracle", {"sample_slots": 16}),
        ("bounded-windows", "dp-oracle", {"sample_slots": 16}),
        ("bounded-windows", "tbs-heuristic", {"step": 0.1}),
        ("bounded-windows", "random", {"obey_masks": True, "seed": 4}),
        ("pedestrian", "tbs-resolve", {"history_slots": 64, "obey_masks": False}),
        ("20-slots", "pretrained", {"obey_masks": False}),
        ("late-windows", "tbs", {"margin_db": 6, "gain": 4, "reserve_slots": 1}),
        ("late-windows", "tbs-olla", {"target_error_rate": 0.2, "step_db": 1, "margin_db": 2}),
        ("late-windows", "tbs-predictive", {"probing": 0.5, "obey_masks": False}),
    ]
}


def episode_digests(name):
    """Two copies play safe sets in a fixed pattern, a tenth of the time any set, at any margins."""
    scenario = noma_gym.Scenario(**SCENARIOS[name])
    envs = gym.make_vec(scenario.env_id, 2, scenario=scenario)
    generator, n_sets = np.random.default_rng(0), len(scenario.virtual_users)
    seen = {"observations": [envs.reset(seed=7)[0]], "rewards": [], "masks": [], "infos": []}
    for _ in range(scenario.horizon + 30):
        masks = envs.action_masks()
        free = generator.random((2, 1)) < 0.1
        actions = (generator.random((2, n_sets)) + (masks[:, :n_sets] | free)).argmax(axis=1)
        if name.startswith("late"):
            margins = generator.random((2, scenario.max_active)) * len(scenario.margins_db)
            actions = np.column_stack([actions, margins.astype(int)])
        observations, rewards, _, _, info = envs.step(actions)
        infos = np.column_stack([info["utility"], info["cost"], info["shares"]])
        for key, value in zip(seen, (observations, rewards, masks, infos), strict=True):
            seen[key].append(value)
    seen["performance"] = [noma_gym.episode_performance(scenario, 7)]
    return {key: digest(arrays) for key, arrays in seen.items()}


def best_value(name):
    scenario = noma_gym.Scenario(**SCENARIOS[name])
    return noma_gym.optimum(noma_gym.episode_performance(scenario, 0), scenario).value


def simulated(case):
    name, agent, options = CASES[case]
    scheduler = make_agent(agent, noma_gym.Scenario(**SCENARIOS[name]), **options)
    episodes = [simulate(scheduler, seed) for seed in (0, 10**9)]
    return {
        "values": " ".join(each.value.hex() for each in episodes),
        "shares": digest(each.shares for each in episodes),
        "waits_and_errors": digest(
            [each.longest_wait_slots, each.block_error_rate or 0.0] for each in episodes
        ),
        "first_user_rate": episodes[0].user_rates[0],
    }


def predicted(case):
    """What `predict` chooses for two copies, into their next episodes where these are short."""
    name, agent, options = CASES[case]
    scenario = noma_gym.Scenario(**SCENARIOS[name])
    envs = gym.make_vec(scenario.env_id, 2, scenario=scenario)
    return play_on(envs, make_agent(agent, envs, **options), envs.reset(seed=7)[0], 150)


def play_on(env, agent, observation, n_slots):
    """A digest of the next actions, observations and rewards."""
    seen = []
    for _ in range(n_slots):
        action = agent.predict(observation)[0]
        observation, reward, terminated, *_ = env.step(action)
        seen += [np.asarray(action, np.int64), observation, reward]
        if isinstance(env, gym.Env) and terminated:
            observation, _ = env.reset()
    return digest(seen)


class SecondChoice:
    """Plays the same action of a wrapped env in every slot."""

    def predict(self, observation):
        return 1, None
