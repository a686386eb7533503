"""The schedulers and the learners of a network, by name."""

from noma_agents.multi_cell import alone
from noma_agents.multi_cell.central import CentralTbs
from noma_agents.multi_cell.distributed import DistributedTbs
from noma_agents.multi_cell.vector import CellRows, in_each_cell
from noma_agents.roster import MLP, Hyperparameters, Policy, Roster, Study, Team, changed, tune_mlp
from noma_gym import Scenario, parallel_env

_LEARNED = "noma_agents.multi_cell.learned"
_PLAIN = {
    "ppo": "stable_baselines3.ppo:MlpPolicy",
    "maskable-ppo": "sb3_contrib.ppo_mask:MlpPolicy",
    "ppo-lagrangian": "stable_baselines3.ppo:MlpPolicy",
}
_WITH_STATE = {
    "ppo": f"{_LEARNED}:CentralCriticPolicy",
    "maskable-ppo": f"{_LEARNED}:MaskableCentralCriticPolicy",
}


def _tune_shared(defaults: Hyperparameters, scenario: Scenario) -> Hyperparameters:
    return tune_mlp(changed(defaults, batch_size=1024, n_epochs=2, n_steps=32), scenario)


def _tune_levels(defaults: Hyperparameters, scenario: Scenario) -> Hyperparameters:
    """A level has no effect beyond its slot, once the thresholds price the quotas."""
    return changed(
        defaults, gamma=0.0, ent_coef=0.0, net_arch=[32], batch_size=2048, n_epochs=2, n_steps=32
    )


def _shared(classes: dict[str, str], wrapper: str) -> Policy:
    return Policy(MLP.aids, _tune_shared, MLP.sizes, classes, wrapper=f"{_LEARNED}:{wrapper}")


_LEVELS = Policy(
    (),
    _tune_levels,
    MLP.sizes,
    {"ppo": _PLAIN["ppo"]},
    wrapper=f"{_LEARNED}:VecLevels",
    uses="the forecasts of tbs-distributed, which is told the fading model",
)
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
    learner="ppo-levels",
    policies={
        "mlp": MLP,
        "shared": _shared(_PLAIN, "VecCells"),
        "central-critic": _shared(_WITH_STATE, "VecCellsWithState"),
        "levels": _LEVELS,
    },
    trained_agent=f"{_LEARNED}:agent_of",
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
