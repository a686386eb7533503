"""A `Structure` as the tables that the network indexes with."""

from typing import NamedTuple

import numpy as np
import torch

from noma_gym.envs import Structure


class Shape(NamedTuple):
    """All that the network's size depends on. The first three count the features of a row."""

    users: int
    others: int
    members: int
    n_others: int
    largest: int  # set


class Candidates:
    """A member's view of its set is that set, turned so that the member comes first.

    Attributes:
        inputs: Indices into `with_traits` of the rows of "users", "others" and "members".
        sizes, n_options: (m,) of each set.
        by_size: The indices of the sets of each size, apart from silence.
        views: (largest, m, largest) the users in each member's view, padded with n for nobody.
        numbers: (rows, largest + 1) each view of each option's numbers, and then the set's size.
        first_rows: (largest, m) the row there of each member's first option.
    """

    def __init__(self, structure: Structure, largest: int, *, shows_ledger: bool) -> None:
        n, m = len(structure.users), len(structure.sets)
        users = np.hstack([structure.users, np.tile(structure.common, (n, 1))])
        users = users[:, shows_ledger | ~np.isin(users[0], structure.ledger)]
        self._traits = np.ravel(structure.traits).astype(np.float32)
        users = np.hstack([users, np.arange(-len(self._traits), 0).reshape(n, -1)])
        self.sizes, self.n_options = structure.membership.sum(axis=1), np.ones(m, np.int64)
        sizes = sorted(set(self.sizes.tolist()) - {0})
        self.by_size = {size: np.flatnonzero(self.sizes == size) for size in sizes}

        views, first_rows = np.full((m, largest, largest), n), np.zeros((m, largest), np.int64)
        members = np.zeros((*views.shape, structure.members.shape[2]), np.int64)
        numbers = np.zeros((0, largest + 1), np.float32)
        for size, sets in self.by_size.items():
            turns = (np.arange(size)[:, None] + np.arange(size)) % size
            views[sets, :size, :size] = np.array([structure.sets[j] for j in sets])[:, turns]
            if structure.members.size:
                members[sets, :size, :size] = structure.members[sets][:, turns]
            options = structure.options(size)
            self.n_options[sets] = len(options)
            first_rows[sets, :size] = len(numbers) + len(options) * np.arange(size)
            rows = np.zeros((size, len(options), largest + 1), np.float32)
            rows[..., :size], rows[..., -1] = 2 * options[:, turns].swapaxes(0, 1), 2 * size - 3
            numbers = np.vstack([numbers, *rows])

        inputs = {"users": users, "others": structure.others, "members": members.swapaxes(0, 1)}
        self.inputs = {name: torch.tensor(each) for name, each in inputs.items()}
        self.views, self.first_rows = torch.tensor(views.swapaxes(0, 1)), torch.tensor(first_rows.T)
        self.numbers, self.is_there = torch.from_numpy(numbers), self.views < n
        features = (each.shape[-1] for each in inputs.values())
        self.shape = Shape._make((*features, len(structure.others), largest))

    def with_traits(self, observations: np.ndarray) -> np.ndarray:
        """What the network takes: (batch, size) observations, each with the users' traits."""
        return np.hstack([observations, np.tile(self._traits, (len(observations), 1))])
