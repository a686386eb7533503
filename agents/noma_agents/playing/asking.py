"""Asking any policy for its action, whichever of SB3's keywords its `predict` takes."""

import inspect
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike


class Asker:
    """It hands each answer's state to the next call, until all episodes start again."""

    def __init__(self, predict: Callable[..., object], action_shape: tuple[int, ...]) -> None:
        parameters = inspect.signature(predict).parameters
        self._predict, self._action_shape, self._wanted = predict, action_shape, set(parameters)
        if any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
            self._wanted |= {"state", "episode_start", "deterministic"}
        self._state: object = None

    def __call__(
        self, observation: object, starts: np.ndarray, masks: Callable[[], np.ndarray]
    ) -> ArrayLike:
        state = None if starts.all() else self._state
        offered = {"state": state, "episode_start": starts, "deterministic": True}
        if "action_masks" in self._wanted:
            offered["action_masks"] = masks()
        answer = self._predict(
            observation, **{k: offered[k] for k in self._wanted & offered.keys()}
        )
        action, self._state = answer if self._has_state(answer) else (answer, None)  # type: ignore[misc]
        return action  # type: ignore[has-type]

    def _has_state(self, answer: object) -> bool:
        """A pair holds both, unless it is two numbers and an action has several parts."""
        if not isinstance(answer, tuple) or len(answer) != 2:
            return False
        are_numbers = all(np.isscalar(x) or getattr(x, "ndim", None) == 0 for x in answer)
        return not (self._action_shape and are_numbers)
