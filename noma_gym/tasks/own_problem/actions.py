"""The three kinds of action space: listing their actions, drawing some, and checking them."""

import math
from typing import TypeAlias

import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete

ActionSpace: TypeAlias = Discrete | MultiDiscrete | Box
MAX_TRIED_ACTIONS = 4096


def _sizes(space: Discrete | MultiDiscrete) -> np.ndarray:
    return np.asarray(space.n if isinstance(space, Discrete) else space.nvec)


def limits(space: ActionSpace) -> tuple[np.ndarray, np.ndarray]:
    """The least and the largest value of each of an action's entries."""
    if isinstance(space, Box):
        return space.low.astype(np.float64), space.high.astype(np.float64)
    first = np.asarray(space.start, np.int64)
    return first, first + _sizes(space) - 1


def shape_of(space: ActionSpace) -> tuple[int, ...]:
    return space.shape or ()


def count_actions(space: ActionSpace) -> float:
    return math.inf if isinstance(space, Box) else math.prod(_sizes(space).ravel().tolist())


def all_actions(space: ActionSpace) -> np.ndarray:
    """(count, *shape), with the last entry changing fastest."""
    assert not isinstance(space, Box)
    sizes = _sizes(space)
    # np.indices takes at most 64 entries, however few actions they make.
    strides = np.cumprod([1, *sizes.ravel()[:0:-1]])[::-1]
    digits = np.arange(count_actions(space))[:, None] // strides % sizes.ravel()
    return digits.reshape(-1, *sizes.shape) + limits(space)[0]


def actions_from_uniforms(space: ActionSpace, uniforms: np.ndarray) -> np.ndarray:
    """Evenly spread actions, from values in [0, 1) of shape (rows, *shape)."""
    low, high = limits(space)
    if isinstance(space, Box):
        return low + uniforms * (high - low)
    return low + (uniforms * (high - low + 1)).astype(np.int64)


def trial_actions(space: ActionSpace, rng: np.random.Generator, rows: int) -> np.ndarray:
    """Random actions. In a box, every other one has entries on its faces, where mistakes lurk."""
    uniforms = rng.random((rows, *shape_of(space)))
    if isinstance(space, Box):
        uniforms[::2] = (3 * uniforms[::2] - 1).clip(0, 1)
    return actions_from_uniforms(space, uniforms)


def nearby_actions(space: ActionSpace, rng: np.random.Generator, actions: np.ndarray) -> np.ndarray:
    """Each action with a few entries changed: in a box, by anything from a little to a lot."""
    others = trial_actions(space, rng, len(actions))
    if isinstance(space, Box):
        steps = 10 ** rng.uniform(-3, 0, (len(actions), *[1] * len(space.shape)))
        others = actions + steps * (others - actions)
    return np.where(rng.random(actions.shape) < 2 / actions[0].size, others, actions)
