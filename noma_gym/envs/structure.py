"""`Structure`: where each user is in an observation, and whom each action serves."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike

from noma_gym.envs.layout import Layout
from noma_gym.fairness import VirtualUsers
from noma_gym.support import InputError

_no_indices = partial(np.zeros, dtype=np.int64)


@dataclass(frozen=True, eq=False, kw_only=True)
class Structure:
    """One agent's observation and action, for a policy whose weights all users share.

    An action is a set of users with an option, such as a power level or a margin for each member.
    A task whose actions fit no table overrides `options`, `action` and `served`.

    Attributes:
        users: (n, features) indices into the observation, with like features in a column.
        sets: The users whom each of the m sets serves. An empty set is silence.
        actions: (m, k) the `Discrete` action for each set with each of k options, which are in
            their natural order. By default a set has one option, and its index is the action.
        members: (m, largest set, features) indices of what belongs to a user only as a member of
            a set. The rows beyond a set's size mean nothing.
        others: (other agents, their users, features) indices of the other cells' users.
        common: (features,) indices of what belongs to no user.
        traits: (n, k) numbers of about 1 for the settings that differ between the users, and that
            no observation shows.
        shares: (n,) indices of the users' shares of the fairness window, if they have quotas.
        ledger: Indices of all that the agent's own quotas add: shares, lag, lead and the clocks.
        has_masks: Whether `action_masks` rules out the sets that would put a quota out of reach.
        has_later_effects: Whether actions change later rewards other than through those quotas.

    Example:
        >>> import gymnasium, noma_gym
        >>> env = gymnasium.make("NomaTemporalFair-v0", n_users=3)
        >>> observation, _ = env.reset(seed=0)
        >>> structure = env.unwrapped.structure
        >>> observation[structure.users].shape
        (3, 4)
        >>> structure.served([0, 5]).tolist()
        [[True, False, False], [False, True, True]]
    """

    users: np.ndarray
    sets: VirtualUsers
    actions: np.ndarray | None = None
    members: np.ndarray = field(default_factory=partial(_no_indices, (0, 0, 0)))
    others: np.ndarray = field(default_factory=partial(_no_indices, (0, 0, 0)))
    common: np.ndarray = field(default_factory=partial(_no_indices, 0))
    traits: np.ndarray = field(default_factory=partial(np.zeros, (0, 0)))
    shares: np.ndarray = field(default_factory=partial(_no_indices, 0))
    ledger: np.ndarray = field(default_factory=partial(_no_indices, 0))
    has_masks: bool = False
    has_later_effects: bool = False

    @property
    def n_agents(self) -> int:
        """How many agents act in a slot, and share its reward."""
        return 1 + len(self.others)

    @cached_property
    def membership(self) -> np.ndarray:
        """(m, n) booleans: who is in each set."""
        table = np.zeros((len(self.sets), len(self.users)), bool)
        for row, members in zip(table, self.sets, strict=True):
            row[list(members)] = True
        return table

    @cached_property
    def _table(self) -> np.ndarray:
        return np.arange(len(self.sets))[:, None] if self.actions is None else self.actions

    def options(self, size: int) -> np.ndarray:
        """The k options of a set of `size` users, as (k, size) numbers from -1 to 1.

        Each member has a number, and options with close numbers have close effects.
        """
        k = self._table.shape[1] if size else 1
        return np.linspace(-1, 1, k)[:, None].repeat(size, axis=1)

    def action(self, sets: np.ndarray, options: np.ndarray) -> np.ndarray:
        """The env's actions (batch, ...) for indices (batch,) into `sets` and into `options`."""
        return self._table[sets, options]

    def served(self, actions: ArrayLike) -> np.ndarray:
        """(..., n) booleans: whom each of the actions sends to, whether or not they decode it."""
        listed, given = self._table.ravel(), np.asarray(actions)
        order = listed.argsort()
        places = order[np.searchsorted(listed, given, sorter=order).clip(max=len(listed) - 1)]
        if np.any(unknown := listed[places] != given):
            raise InputError(f"{given[unknown].flat[0]} is not among the actions of this structure")
        return self.membership[places // self._table.shape[1]]


def indices(layout: Layout, names: str, *shape: int) -> np.ndarray:
    """(*shape, features) for the slices in `names`, each of which lists its values by `shape`."""
    places = np.arange(layout.size)
    parts = [places[layout[name]].reshape(*shape, -1) for name in names.split()]
    return np.concatenate(parts, axis=-1)


class _LedgerFields(TypedDict):
    users: np.ndarray
    common: np.ndarray
    shares: np.ndarray
    ledger: np.ndarray


def with_ledger(layout: Layout, rows: np.ndarray, common: str = "") -> _LedgerFields:
    """Those fields for a task with shares, from its own `rows` (n, k) and `common` slices."""
    by_user = indices(layout, "shares lag lead", len(rows))
    clocks = " ".join(filter(layout.has, ("time_left", "episode_left")))
    return {
        "users": np.hstack([rows, by_user]),
        "common": indices(layout, f"{common} {clocks}"),
        "shares": by_user[:, 0],
        "ledger": np.append(by_user, indices(layout, clocks)),
    }


def rows_alone(sets: VirtualUsers, members: np.ndarray, n_users: int) -> np.ndarray:
    """(n, features) each user's row as the one member of a set, or (n, 0) unless all have one."""
    alone = sorted((each, index) for index, each in enumerate(sets) if len(each) == 1)
    if len(alone) < n_users:
        return _no_indices((n_users, 0))
    return members[[index for _, index in alone], 0]


def differing(*settings: Sequence[float]) -> np.ndarray:
    """(n, k) `traits`: the logarithms of one more than the users' settings, where those differ."""
    columns = np.log1p(np.array(settings).T)
    return columns[:, np.ptp(columns, axis=0) > 0]
