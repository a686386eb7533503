"""`per_cell`: a user's own policy in each cell, which is shown only that cell's observations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from gymnasium.spaces import Box, Discrete

from noma_agents.playing import Asker, Policy, build_policy, is_factory, own_copy
from noma_gym import InputError, Scenario
from noma_gym.envs import WATCHER, EpisodeBatch, Layout, Structure, scenario_of
from noma_gym.fairness import VirtualUsers
from noma_gym.tasks import read_progress, task_of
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
    def structure(self) -> Structure:
        return task_of(self.scenario).structure(self.scenario)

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


class CellPolicies:
    """Plays NomaMultiCell-v0, or copies of it, from the start of an episode on."""

    is_distributed = True

    def __init__(self, factories: Sequence[object], scenario: Scenario) -> None:
        self.scenario, self._backhaul = scenario, Backhaul(scenario)
        self._line = self._backhaul.empty_line(1)
        self._masks = [_OwnMasks(scenario) for _ in range(scenario.n_cells)]
        self._own_envs: set[EpisodeBatch] = set()
        self.policies: list[Policy] = []
        for cell, (factory, masks) in enumerate(zip(factories, self._masks, strict=True)):
            own = Backhaul(scenario)
            spaces = own.observation_space, own.action_space
            env = CellEnv(scenario, cell, *spaces, own.layout, scenario.virtual_users, masks)
            policy = build_policy(factory, env)
            # One object or function in two cells would carry news between them.
            is_taken = any(policy is x or policy.predict == x.predict for x in self.policies)
            self.policies.append(own_copy(policy) if is_taken else policy)
        self._askers = [Asker(each.predict, ()) for each in self.policies]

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
    """With `is_copied`, each cell has its own copy of the factory, and so of all that it holds."""

    factory: Callable[..., object]
    is_copied: bool = False

    @property
    def __name__(self) -> str:
        return str(getattr(self.factory, "__name__", type(self.factory).__name__))

    def __call__(self, env: object) -> CellPolicies:
        scenario = scenario_of(env)
        if scenario.env_id != ENV_ID:
            raise InputError(f"per_cell plays {ENV_ID}; choose a scenario such as three-cells")
        factories = [self.factory] * scenario.n_cells
        if self.is_copied:
            factories[1:] = map(own_copy, factories[1:])
        return CellPolicies(factories, scenario)


def per_cell(factory: Callable[..., object]) -> PerCell:
    """A distributed policy, for `compare`, `sweep` and `log_episode`.

    Each cell's `predict` gets that cell's observation of `parallel_env`, and any of `state`,
    `episode_start`, `deterministic` and `action_masks` that it names. If the factory gives several
    cells one object or function, each gets a copy. What different objects share is not seen, so
    make each cell's state inside the factory.

    Args:
        factory: A class or function that makes one cell's policy, and is called for each cell. Its
            `env` has the cell's `observation_space`, `action_space`, `layout`, `structure`,
            `virtual_users`, `action_masks()`, `scenario` and number, `cell`. It cannot be stepped.

    Returns:
        An agent that plays any scenario with several cells.

    Example:
        >>> import gymnasium, noma_agents
        >>> env = gymnasium.make("NomaMultiCell-v0")
        >>> by_number = noma_agents.per_cell(lambda env: lambda observation: env.cell)
        >>> by_number(env).predict(env.reset(seed=0)[0])[0]
        array([0, 1, 2])
    """
    if not (is_factory(factory) or hasattr(factory, "predict")):
        raise InputError(f"{_FORMS}, not {factory!r:.60}")
    return PerCell(factory)
