"""The agents of NomaDeadlines-v0. All work from the observation alone."""

from noma_agents.deadlines import baselines, rules
from noma_agents.deadlines.lookahead import Lookahead
from noma_agents.roster import MLP, Hyperparameters, Policy, Roster, changed
from noma_gym import Scenario


def _tune_queue(defaults: Hyperparameters, scenario: Scenario) -> Hyperparameters:
    tuned = changed(defaults, gamma=0.95, gae_lambda=0.7, ent_coef=0.003)
    del tuned["net_arch"]
    return tuned | {"width": 32}


_QUEUE = Policy(
    (),
    _tune_queue,
    {"width": 0},
    {"ppo": "noma_agents.deadlines.policy:QueuePolicy"},
    "noma_agents.deadlines.policy:queue_kwargs",
)
_RULES = {
    "srpt": rules.ShortestRemainingFirst,
    "edf": rules.EarliestDeadlineFirst,
    "m-lwdf": rules.LargestDelayFirst,
    "exp-rule": rules.ExponentialRule,
    "max-weight": rules.MaxWeight,
    "proportional-fair": rules.ProportionalFair,
}
_SCHEDULERS = {
    "lookahead": Lookahead,
    **_RULES,
    "greedy": baselines.Greedy,
    "round-robin": baselines.RoundRobin,
    "random": baselines.Random,
}
ROSTER = Roster(
    schedulers=_SCHEDULERS,
    baselines=tuple(_SCHEDULERS),
    best_classical="lookahead",
    learner="ppo-queue",
    policies={"mlp": MLP, "queue": _QUEUE},
)
