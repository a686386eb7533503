"""The schedulers and the learners for power control. Only `policy` and `training` need torch.

PPO, SAC and TD3 each got the best of four settings on validation episodes. DDPG borrows those of
TD3, and TQC those of SAC.
"""

from gymnasium.spaces import Box

from noma_agents.catalogue import MLP, Algorithm, Catalogue, PolicySpec
from noma_agents.power_control.schedulers import Greedy, ProportionalFair, Random, RoundRobin, Tbs

_N_ENVS = 256
_PPO = {
    "learning_rate": 5e-3,
    "gamma": 0.5,
    "ent_coef": 0.0,
    "n_steps": 16,
    "n_epochs": 4,
    "policy_kwargs": {"log_std_init": -0.5, "activation_fn": "torch.nn:ReLU"},
}
_OFF_POLICY = {
    "net_arch": [64, 64],
    "batch_size": 256,
    "buffer_size": 200_000,
    "learning_starts": 10_000,
    "train_freq": 1,
    "tau": 0.02,
}
_SAC = _OFF_POLICY | {"learning_rate": 1e-2, "gamma": 0.0, "ent_coef": 0.003}
_TD3 = _OFF_POLICY | {"learning_rate": 3e-3, "gamma": 0.5, "action_noise": 0.4}
_CONTINUOUS = {
    name: Algorithm(reference, defaults, n_envs=_N_ENVS, action_spaces=(Box,))
    for name, reference, defaults in (
        ("sac", "stable_baselines3:SAC", _SAC),
        ("td3", "stable_baselines3:TD3", _TD3),
        ("ddpg", "stable_baselines3:DDPG", _TD3),
        ("tqc", "sb3_contrib:TQC", _SAC),
    )
}
_POWER = PolicySpec(
    # The thresholds price the future, so each slot can be learned by itself.
    changes={"learning_rate": 1e-2, "gamma": 0.0, "ent_coef": 0.0, "n_steps": 16},
    width=32,
    classes={"ppo": f"{__name__}.policy:PowerPolicy"},
    make_kwargs="noma_agents.memory_policy:scenario_kwargs",
    wrapper=f"{__name__}.training:VecLagrangian",
    wrapper_sets_reward=True,
)
CATALOGUE = Catalogue(
    schedulers={
        "tbs": Tbs,
        "round-robin": RoundRobin,
        "proportional-fair": ProportionalFair,
        "greedy": Greedy,
        "random": Random,
    },
    baselines=("tbs", "proportional-fair", "greedy", "round-robin", "random"),
    best_classical="tbs",
    learner="ppo-power",
    policies={"mlp": MLP, "power": _POWER},
    algorithms=_CONTINUOUS,
    tuned={name: {"aids": ()} for name in _CONTINUOUS}
    | {"ppo": _PPO | {"n_envs": _N_ENVS, "aids": ()}, "ppo-power": {"n_envs": _N_ENVS}},
)
