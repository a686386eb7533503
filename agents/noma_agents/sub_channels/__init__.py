"""The schedulers and the learners' settings for sub-channels."""

from noma_agents.catalogue import MLP, Catalogue
from noma_agents.own_problem import Random
from noma_agents.sub_channels.schedulers import Greedy, ProportionalFair, StrongWithWeak, Tbs

# Each is the best of twelve settings on validation episodes, as docs/sub-channels.md describes.
_BOTH = {"n_envs": 256, "aids": ("smooth-penalty",), "gamma": 0.0}
_PPO = {
    "learning_rate": 5e-3,
    "ent_coef": 0.0,
    "n_steps": 16,
    "n_epochs": 4,
    "net_arch": [128, 128],
    "policy_kwargs": {"log_std_init": -0.5, "activation_fn": "torch.nn:ReLU"},
}
_SAC = {"learning_rate": 1e-3, "ent_coef": 0.003, "gradient_steps": 3}
CATALOGUE = Catalogue(
    schedulers={
        "tbs": Tbs,
        "strong-with-weak": StrongWithWeak,
        "proportional-fair": ProportionalFair,
        "greedy": Greedy,
        "random": Random,
    },
    baselines=("tbs", "strong-with-weak", "proportional-fair", "greedy", "random"),
    best_classical="tbs",
    learner="ppo",
    policies={"mlp": MLP},
    tuned={"ppo": _BOTH | _PPO, "sac": _BOTH | _SAC},
)
