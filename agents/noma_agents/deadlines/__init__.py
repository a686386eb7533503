"""The agents of NomaDeadlines-v0. All work from the observation alone."""

from gymnasium.spaces import Discrete

from noma_agents.catalogue import MLP, Algorithm, Catalogue
from noma_agents.deadlines import baselines, rules
from noma_agents.deadlines.lookahead import Lookahead
from noma_agents.deadlines.pretrained import Pretrained

_SCHEDULERS = {
    "lookahead": Lookahead,
    "pretrained": Pretrained,
    "srpt": rules.ShortestRemainingFirst,
    "edf": rules.EarliestDeadlineFirst,
    "m-lwdf": rules.LargestDelayFirst,
    "exp-rule": rules.ExponentialRule,
    "max-weight": rules.MaxWeight,
    "proportional-fair": rules.ProportionalFair,
    "greedy": baselines.Greedy,
    "round-robin": baselines.RoundRobin,
    "random": baselines.Random,
}
_AFTERSTATE = Algorithm(
    {
        "learning_rate": 8e-3,
        "gamma": 0.985,
        "gae_lambda": 0.4,
        "n_steps": 8,
        "n_epochs": 2,
        "batch_size": 512,
        "kept_rollouts": 24,
        "exploration_initial_eps": 0.0,
        "temperature": 0.05,
        "width": 80,
        "joint_layers": 2,
    },
    n_envs=256,
    twins=4,
    action_spaces=(Discrete,),
)
CATALOGUE = Catalogue(
    schedulers=_SCHEDULERS,
    baselines=tuple(_SCHEDULERS),
    best_classical="lookahead",
    learner="afterstate",
    policies={"mlp": MLP},
    algorithms={"afterstate": _AFTERSTATE},
)
