"""The schedulers and the learners' settings for sub-channels."""

from noma_agents.catalogue import MLP, Catalogue
from noma_agents.own_problem import Random
from noma_agents.sub_channels.schedulers import Greedy, ProportionalFair, StrongWithWeak, Tbs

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
)
