"""The schedulers and learners of a network of cells. Only `learned` needs torch."""

from dataclasses import replace

from noma_agents.catalogue import MLP, Catalogue, PolicySpec, Study, Team
from noma_agents.multi_cell import alone
from noma_agents.multi_cell.central import CentralTbs
from noma_agents.multi_cell.distributed import FORECASTS, DistributedTbs
from noma_agents.multi_cell.own_policies import per_cell
from noma_agents.multi_cell.vector import CellRows, in_each_cell
from noma_gym import parallel_env
from noma_gym.tasks.multi_cell.masks import CellMasks

_UPDATES = {"batch_size": 1024, "n_epochs": 2, "n_steps": 32}
_SHARING = ("ppo", "maskable-ppo", "ppo-lagrangian", "recurrent-ppo", "dqn", "qrdqn")
_SHARED = replace(MLP, changes=_UPDATES, algorithms=_SHARING)
_CENTRAL_CRITIC = replace(_SHARED, algorithms=("ppo", "maskable-ppo"))
_LEVELS = PolicySpec(
    # A level has no effect beyond its slot, once the thresholds price the quotas.
    changes=_UPDATES | {"gamma": 0.0, "ent_coef": 0.0, "net_arch": [32], "batch_size": 2048},
    algorithms=("ppo",),
    uses=FORECASTS,
)
CATALOGUE = Catalogue(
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
    learner="ppo-levels",
    policies={"mlp": MLP, "shared": _SHARED, "central-critic": _CENTRAL_CRITIC, "levels": _LEVELS},
    masks=lambda scenario: CellMasks(scenario).of_actions,
    team=Team("shared", CellRows, parallel_env, in_each_cell),
    studies={
        "multi-cell": Study(
            "the closing question on several cells",
            "three-cells",
            "backhaul_delay_slots",
            "Backhaul delay (slots)",
            (0, 2, 5, 10, 15, 25, 40),
            ("tbs", "tbs-distributed", "tbs-central"),
            episodes=40,
        )
    },
)
