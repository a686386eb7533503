"""The schedulers and the learners for power control."""

from noma_agents.power_control.schedulers import Greedy, ProportionalFair, Random, RoundRobin, Tbs
from noma_agents.roster import MLP, Roster

ROSTER = Roster(
    schedulers={
        "tbs": Tbs,
        "round-robin": RoundRobin,
        "proportional-fair": ProportionalFair,
        "greedy": Greedy,
        "random": Random,
    },
    baselines=("tbs", "proportional-fair", "greedy", "round-robin", "random"),
    best_classical="tbs",
    learner="ppo",
    policies={"mlp": MLP},
)
