"""The schedulers and the learners of a network, by name."""

from noma_agents.multi_cell import alone
from noma_agents.multi_cell.central import CentralTbs
from noma_agents.multi_cell.distributed import DistributedTbs
from noma_agents.roster import MLP, Roster

ROSTER = Roster(
    schedulers={
        "tbs-distributed": DistributedTbs,
        "tbs-central": CentralTbs,
        "tbs": alone.Tbs,
        "round-robin": alone.RoundRobin,
        "proportional-fair": alone.ProportionalFair,
        "greedy": alone.Greedy,
        "random": alone.Random,
    },
    baselines=("tbs-distributed", "tbs-central", "tbs", "proportional-fair", "round-robin"),
    best_classical="tbs-distributed",
    learner="ppo",
    policies={"mlp": MLP},
)
