"""What a training function played, and the notes that this calls for."""

import os
from collections.abc import Container, Iterator
from dataclasses import dataclass, field

import numpy as np

from noma_gym import InputError, Scenario
from noma_gym.envs import REWARD, EpisodeBatch
from noma_train.runtime import Row

ONE_PROCESS = (
    "the slots of an env in another process cannot be counted; use envs.vector(n) or envs.sb3(n), "
    "which step n copies in one compiled loop"
)
_LEAST_USED = 0.9  # of the budget
_RECENT = 0.25  # of the slots so far
_LEAST_DROP, _STANDARD_ERRORS = 0.2, 2.5


def allowed_slots(steps: int) -> int:
    """Libraries finish the rollout in which the budget ends."""
    return steps + steps // 50


@dataclass
class TrainingLog:
    """Of one run.

    Attributes:
        recent_reward: A running mean, over about the last quarter of the slots.
        curve: A point for each report: `steps`, `score` and `value`.
        is_paused: While a report plays its validation episodes.
        process: The only one in which slots may be played, since no other's can be counted.
    """

    slots: int = 0
    recent_reward: float | None = None
    curve: list[Row] = field(default_factory=list)
    is_paused: bool = False
    process: int | None = field(default_factory=os.getpid)

    def count(self, n_slots: int, result: np.ndarray) -> None:
        """The `meter` of each env that the function was given."""
        self._add(n_slots)
        if n_slots:
            before, weight = self.recent_reward or 0.0, min(1, n_slots / (_RECENT * self.slots))
            self.recent_reward = before + weight * (sum(result[REWARD].tolist()) / n_slots - before)

    def watch(self, held_out: Container[int], batch: EpisodeBatch, event: str) -> None:
        """For copies of those envs, and for any that the function makes by itself."""
        if self.is_paused:
            return
        if event == "step" and getattr(batch.meter, "__self__", None) is not self:
            self._add(int(np.count_nonzero(~batch.ended)))
        elif event == "reset" and any(key in held_out for key in batch.keys.tolist()):
            raise InputError("it starts an episode that is scored; train in the envs that it gets")

    def _add(self, n_slots: int) -> None:
        if self.process not in (None, os.getpid()):
            raise InputError(ONE_PROCESS)
        self.slots += n_slots

    def notes(self, scenario: Scenario, steps: int, values: np.ndarray) -> Iterator[str]:
        """`values` are those of the episodes that were scored."""
        played = f"Its training played {self.slots:,} slots, and its budget was {steps:,}."
        if self.slots > allowed_slots(steps):
            yield played
        elif self.slots < _LEAST_USED * steps:
            yield f"{played} Go by envs.slots, which counts a slot once, however many cells act."
        if self.recent_reward is None:
            return
        # An env cannot see the wrappers around it, so only their effect tells of them.
        trained, scored = self.recent_reward * scenario.max_performance, values.mean()
        n_recent = _RECENT * self.slots / scenario.horizon
        error = values.std() * np.sqrt(1 / len(values) + 1 / n_recent)
        if trained - scored > max(_LEAST_DROP * abs(trained), _STANDARD_ERRORS * error):
            yield (
                f"It earned {trained:.3g} a slot late in training, but {scored:.3g} when it was "
                "scored. It may rely on exploring. Or it is played without the wrappers that it "
                "was trained under, such as NormalizeObservation; then it must repeat their work."
            )
