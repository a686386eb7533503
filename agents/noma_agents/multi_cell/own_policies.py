"""`per_cell`: a user's own policy in each cell, which is shown only that cell's observations."""

import copy
import inspect
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from gymnasium.spaces import Box, Discrete

from noma_agents.playing import Asker
from noma_gym import InputError, Scenario
from noma_gym.envs import WATCHER, EpisodeBatch, Layout, scenario_of
from noma_gym.fairness import VirtualUsers
from noma_gym.tasks import read_progress
from noma_gym.tasks.multi_cell.backhaul import Backhaul
from noma_gym.tasks.multi_cell.masks import CellMasks
from noma_gym.tasks.multi_cell.task import ENV_ID

_FORMS = (
    "per_cell takes a class or function that makes one cell's policy from that cell's env: an "
    "object with predict(observation), or a function of the observation"
)


@dataclass
class CellEnv:
    """What a cell's policy is made from. It describes the cell, and holds nothing of an episode."""

    scenario: Scenario
    cell: int
    observation_space: Box
    action_space: Discrete
    layout: Layout
    virtual_users: VirtualUsers
    action_masks: Callable[[], np.ndarray] = field(repr=False)  # its own, in the present slot

    @property
    def unwrapped(self) -> "CellEnv":
        return self

    episodes = unwrapped  # where `make_agent` looks for an env's scenario


class _OwnMasks:
    """From the cell's own counts, so that nothing that a policy is given leads to another cell."""

    def __init__(self, scenario: Scenario) -> None:
        self._masks = CellMasks(scenario)
        self.counts, self.slots = np.zeros((1, scenario.n_users), np.int64), np.zeros(1, np.int64)
        self.shape: tuple[int, ...] = (-1,)

    def __call__(self) -> np.ndarray:
        return self._masks.of_actions(self.counts, self.slots).reshape(self.shape)


def _make_policy(factory: Callable[..., object], env: CellEnv) -> object:
    if hasattr(factory, "predict") and not inspect.isclass(factory):
        return factory
    signature = inspect.signature(factory)
    needed = [
        name
        for name, each in signature.parameters.items()
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        and (each.default is each.empty or name == "env")
    ]
    if len(needed) > 1 or any(name.startswith("obs") for name in needed):
        raise InputError(f"it takes {', '.join(needed)}; {_FORMS}")
    return factory(*[env] * len(needed))


class CellPolicies:
    """Plays NomaMultiCell-v0, or copies of it, from the start of an episode on."""

    is_distributed = True

    def __init__(self, factory: Callable[..., object], scenario: Scenario) -> None:
        if scenario.env_id != ENV_ID:
            raise InputError(f"per_cell plays {ENV_ID}; choose a scenario such as three-cells")
        self.scenario, self._backhaul = scenario, Backhaul(scenario)
        self._line = self._backhaul.empty_line(1)
        self._masks = [_OwnMasks(scenario) for _ in range(scenario.n_cells)]
        self._own_envs: set[EpisodeBatch] = set()
        self.policies: list[object] = []
        for cell, masks in enumerate(self._masks):
            own = Backhaul(scenario)
            spaces = own.observation_space, own.action_space
            env = CellEnv(scenario, cell, *spaces, own.layout, scenario.virtual_users, masks)
            policy = _make_policy(factory, env)
            # One object in two cells would carry news between them.
            is_taken = any(policy is other for other in self.policies)
            self.policies.append(copy.deepcopy(policy) if is_taken else policy)
        predicts = [getattr(each, "predict", each) for each in self.policies]
        if not all(map(callable, predicts)):
            raise InputError(f"it makes {self.policies[0]!r:.60}, which has no predict; {_FORMS}")
        self._askers = [Asker(each, ()) for each in predicts]  # type: ignore[arg-type]

    def _watch(self, episodes: EpisodeBatch, event: str) -> None:
        if event == "reset":
            self._own_envs.add(episodes)
        elif episodes not in self._own_envs:
            raise InputError(
                "a cell's policy uses an env that it has not reset itself; under per_cell it may "
                "use only its observations, its masks and simulators of its own"
            )

    def predict(self, observation: np.ndarray) -> tuple[np.ndarray, None]:
        """The joint action for a central observation, or the actions for a batch of them."""
        central = np.atleast_2d(np.asarray(observation, np.float32))
        batch_shape = np.shape(observation)[:-1]
        if central.shape[1:] != self._line.shape[2:]:
            raise InputError("per_cell needs the plain observation; drop wrappers that change it")
        if len(central) != len(self._line):
            self._line = self._backhaul.empty_line(len(central))
        slots, counts = read_progress(central, self.scenario)
        seen, actions = self._backhaul.observe(self._line, central, slots), []
        token = WATCHER.set(self._watch)
        try:
            for cell, (ask, masks) in enumerate(zip(self._askers, self._masks, strict=True)):
                masks.counts = counts.reshape(len(central), len(self._masks), -1)[:, cell].copy()
                masks.slots, masks.shape = slots.copy(), (*batch_shape, -1)
                actions.append(ask(seen[:, cell].reshape(masks.shape).copy(), slots == 0, masks))
        finally:
            WATCHER.reset(token)
        if any(np.size(each) != len(central) for each in actions):
            raise InputError(f"a cell's action is one whole number, not one of {actions!r:.60}")
        return np.stack([np.reshape(each, batch_shape) for each in actions], axis=-1), None


@dataclass(frozen=True)
class PerCell:
    factory: Callable[..., object]

    @property
    def __name__(self) -> str:
        return str(getattr(self.factory, "__name__", type(self.factory).__name__))

    def __call__(self, env: object) -> CellPolicies:
        return CellPolicies(self.factory, scenario_of(env))


def per_cell(factory: Callable[..., object]) -> PerCell:
    """A distributed policy, for `compare`, `sweep` and `log_episode`.

    `factory(env)` is called once for each cell. That `env` has the cell's `observation_space`,
    `action_space`, `layout`, `virtual_users`, `action_masks()`, `scenario` and number, `cell`, and
    cannot be stepped. The policy's `predict` gets that cell's observations of `parallel_env`, and
    any of `state`, `episode_start`, `deterministic` and `action_masks` that it names.
    """
    if not (callable(factory) or hasattr(factory, "predict")):
        raise InputError(f"{_FORMS}, not {factory!r:.60}")
    return PerCell(factory)
