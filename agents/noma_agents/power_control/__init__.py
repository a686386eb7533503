"""The schedulers and the learners for power control. Only `policy` and `training` need torch."""

from noma_agents.catalogue import MLP, Catalogue, PolicySpec
from noma_agents.power_control.schedulers import Greedy, ProportionalFair, Random, RoundRobin, Tbs

_N_ENVS = 256
# The best of four settings on validation episodes.
_PPO = {
    "learning_rate": 5e-3,
    "gamma": 0.5,
    "ent_coef": 0.0,
    "n_steps": 16,
    "n_epochs": 4,
    "policy_kwargs": {"log_std_init": -0.5, "activation_fn": "torch.nn:ReLU"},
}
_POWER = PolicySpec(
    # The thresholds price the future, so each slot can be learned by itself.
    changes={"learning_rate": 1e-2, "gamma": 0.0, "ent_coef": 0.0, "n_steps": 16},
    width=32,
    algorithms=("ppo",),
    sets_reward=True,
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
    tuned={"ppo": _PPO | {"n_envs": _N_ENVS, "aids": ()}, "ppo-power": {"n_envs": _N_ENVS}},
)
