"""What a task's folder tells the rest about its schedulers and learners. It loads no torch."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete, Space
from gymnasium.vector import VectorEnv

from noma_agents.classical import Agent
from noma_gym import Scenario
from noma_gym.envs import BatchEnv

# Up to here the deadline is always in view, so the true return can be learned without discounting.
_SHORT_HORIZON_SLOTS = 50

Hyperparameters = dict[str, Any]  # keywords of any class of SB3, so of any type
Results = Mapping[str, Mapping[str, float]]  # the rows of a comparison, by agent
Masks = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class PolicySpec:
    """A kind of network, with what it needs in order to learn well.

    Its classes need torch, so `noma_agents.learned.classes` lists them under the same name.

    Attributes:
        aids: The default learning aids. Those that do not apply to a task are left out.
        changes: To an algorithm's default hyperparameters, as far as it has them.
        adapt: Further changes, which depend on the scenario.
        width: The default size of a network of our own, which has that in place of `net_arch`.
        algorithms: Those that it fits. None means every algorithm, as their MLP.
        sets_reward: It learns from a reward of its own, in place of the aids.
        uses: What it draws on beyond observations and rewards, as a leaderboard says it.
    """

    aids: tuple[str, ...] = ()
    changes: Hyperparameters = field(default_factory=dict)
    adapt: Callable[[Hyperparameters, Scenario], Hyperparameters] = lambda tuned, scenario: {}
    width: int | None = None
    algorithms: tuple[str, ...] | None = None
    sets_reward: bool = False
    uses: str = ""

    @property
    def sizes(self) -> Hyperparameters:
        """The hyperparameters that shape the network, each with a value of its type."""
        return {"width": self.width} if self.width else {"net_arch": []}

    def tune(self, defaults: Hyperparameters, scenario: Scenario) -> Hyperparameters:
        """From an algorithm's default hyperparameters to this policy's."""
        tuned = _changed(defaults, self.changes)
        if self.width:
            del tuned["net_arch"]
            tuned |= self.sizes
        return _changed(tuned, self.adapt(tuned, scenario))


def _changed(defaults: Hyperparameters, changes: Hyperparameters) -> Hyperparameters:
    return {name: changes.get(name, value) for name, value in defaults.items()}


def to_short_horizon(tuned: Hyperparameters, scenario: Scenario) -> Hyperparameters:
    return {"gamma": 1.0, "gae_lambda": 0.5} if scenario.horizon <= _SHORT_HORIZON_SLOTS else {}


MLP = PolicySpec(("subtract-best", "smooth-penalty"), adapt=to_short_horizon)


@dataclass(frozen=True)
class Algorithm:
    """How `train` uses the class that `noma_agents.learned.classes` lists under its name."""

    hyperparameters: Hyperparameters = field(default_factory=dict)  # for the MLP policy
    mlp: str = "MlpPolicy"  # the class's own name for that policy
    n_envs: int = 128
    twins: int = 1  # copies that play the same episodes, as far as that divides `n_envs`
    learns_from_steps: bool = True  # and not only from the returns of whole episodes
    has_aids: bool = True  # by default, those of its policy
    reads_info: bool = False  # each step's `utility`, `cost` and `shares`
    plays_each_cell: bool = False  # in a network, it trains on a row for each cell
    is_constrained: bool = False  # it learns from the reward and cost of `Constrained`
    borrows_from: str | None = None  # the algorithm whose settings for a task it starts from
    # Without MultiDiscrete but with Discrete, it plays a task's flat actions.
    action_spaces: tuple[type[Space], ...] = (Discrete, MultiDiscrete, Box)


@dataclass(frozen=True)
class Study:
    """An item of `noma-gym reproduce`: the scores of `agents` as a `field` of a scenario varies."""

    question: str  # the place in the paper that it answers
    scenario: str
    field: str
    label: str  # of that axis
    values: tuple[float, ...]
    agents: tuple[str, ...]  # the first is the reference
    episodes: int


@dataclass(frozen=True)
class Team:
    """How a learner that was written for one agent plays a task of several, as each of them.

    Attributes:
        policy: The MLP that all agents share. Its wrapper gives SB3 a row for each agent.
        rows: Does the same for a Gymnasium vector env.
        parallel_env: From a scenario to its PettingZoo env.
        for_each: From one agent's policy to something that `compare` plays as all of them.
    """

    policy: str
    rows: Callable[[BatchEnv], VectorEnv]
    parallel_env: Callable[[Scenario], object]
    for_each: Callable[[object], object]


@dataclass(frozen=True)
class Catalogue:
    """The agents of one task.

    Attributes:
        schedulers: What `make_agent` makes.
        baselines: What `compare` scores if it is given no agent. The first is the reference.
        best_classical: What a learner has to beat.
        learner: The best one for the task, as `train` names it.
        policies: The networks that `train` offers. A name means the same one in every task.
        algorithms: Any that `train` offers for this task alone.
        tuned: By a learner's name, this task's own defaults: `n_envs`, `aids` or hyperparameters.
        masks: Where the masks are not those of one cell: from a scenario to their function of the
            counts and the slots played.
        team: With several agents. Results then call a policy central, unless it `is_distributed`.
        studies: What it adds to `noma-gym reproduce`, by name.
        narrowed: From a scenario to the catalogue that takes this one's place there, if any.
        why_no_reference: If no scheduler is fit to be the reference, the reason.
        explain: For the demo, from the baselines' results and the horizon to a note on each
            baseline whose result would surprise a newcomer.
    """

    schedulers: Mapping[str, type[Agent]]
    baselines: tuple[str, ...]
    best_classical: str
    learner: str
    policies: Mapping[str, PolicySpec]
    algorithms: Mapping[str, Algorithm] = field(default_factory=dict)
    tuned: Mapping[str, Hyperparameters] = field(default_factory=dict)
    masks: Callable[[Scenario], Masks] | None = None
    team: Team | None = None
    studies: Mapping[str, Study] = field(default_factory=dict)
    explain: Callable[[Results, int], dict[str, str]] | None = None
    narrowed: "Callable[[Scenario], Catalogue | None]" = lambda scenario: None
    why_no_reference: str = ""

    @property
    def is_multi_agent(self) -> bool:
        return self.team is not None

    @property
    def reference(self) -> str | None:
        return None if self.why_no_reference else self.baselines[0]
