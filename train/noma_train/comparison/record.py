"""What one policy did in each episode, as it is stored."""

import contextlib
import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from noma_agents import Episode, simulate
from noma_gym import Scenario
from noma_gym.bound import episode_optimum
from noma_gym.declaring import Task
from noma_train.comparison.players import Player, errors_naming

# What reading a stored file raises when it is not what was written.
DAMAGE = (ValueError, LookupError, TypeError, AttributeError, RecursionError)
_THRESHOLD_EPISODES, _THRESHOLD_POINTS, _THRESHOLD_MAX_HORIZON = 3, 200, 20_000


@dataclass(frozen=True, eq=False)
class Record:
    """One policy on every episode of a comparison.

    Attributes:
        origin: The scheduler's name, run folder, file or class.
        episodes: For each field of `noma_agents.Episode`, an array with one row for each episode.
            A field that the task does not have, such as `block_error_rate`, is left out.
        training: A run's settings, versions and learning curve.
        thresholds: For a threshold policy, its thresholds through the first episodes beside the
            optimum's: `slots`, `learned` (slots, n) and `optimal` (n,), in bps/Hz.
        central: In a task of several agents, whether the policy saw what all of them see.
        training_slots: The slots that a training function played.
    """

    origin: str
    episodes: dict[str, np.ndarray]
    notes: list[str]
    training: dict[str, Any] | None
    thresholds: list[dict[str, Any]]
    central: bool = False
    training_slots: int | None = None

    @classmethod
    def from_dict(
        cls, stored: dict[str, Any], n_episodes: int, n_users: int, task: Task
    ) -> "Record":
        """Raises one of `DAMAGE` unless every episode is whole."""
        required = (each for each in dataclasses.fields(Episode) if each.default is not None)
        per_user = {each.name: each.type is np.ndarray for each in required}
        per_user |= {metric.name: metric.per_user for metric in task.metrics}
        episodes = {
            name: episode_array(name, stored["episodes"][name], (n_episodes, n_users)[: 1 + wide])
            for name, wide in per_user.items()
        }
        notes = list(map(str, stored["notes"]))
        rest = stored["training"], stored["thresholds"], bool(stored.get("central"))
        return cls(stored["origin"], episodes, notes, *rest, stored.get("training_slots"))


def episode_array(name: str, stored: Any, shape: tuple[int, ...]) -> np.ndarray:
    array = np.array(stored)
    if array.shape != shape or array.dtype.kind not in "if" or not np.isfinite(array).all():
        raise ValueError(f"{name} must be {' x '.join(map(str, shape))} numbers")
    return array


def record_player(origin: str, player: Player, seeds: Sequence[int]) -> Record:
    thresholds, agent = [], player.trained
    with errors_naming(origin), as_scored(player):
        played = list(player.play(seeds))
        if agent and agent.has_thresholds and _can_follow_thresholds(agent.scenario):
            thresholds = [_follow_thresholds(player, seed) for seed in seeds[:_THRESHOLD_EPISODES]]
    episodes = _by_field(played)
    return Record(origin, episodes, player.notes, player.training, thresholds, player.is_central)


def _by_field(played: Sequence[Episode]) -> dict[str, np.ndarray]:
    arrays = {}
    for each in dataclasses.fields(played[0]):
        values = [getattr(episode, each.name) for episode in played]
        if each.default is dataclasses.MISSING or not np.isnan(np.array(values, float)).all():
            arrays[each.name] = np.array(values)
    return arrays


def as_scored(player: Player) -> contextlib.AbstractContextManager[None]:
    """A trained model plays on one thread, since a score must not depend on the number of cores."""
    if not player.trained:
        return contextlib.nullcontext()
    from noma_train.training import one_torch_thread

    return one_torch_thread()


def _can_follow_thresholds(scenario: Scenario) -> bool:
    """With windows, no one set of optimal thresholds is what a policy aims at."""
    return not scenario.has_windows and scenario.horizon <= _THRESHOLD_MAX_HORIZON


def _follow_thresholds(player: Player, seed: int) -> dict[str, Any]:
    scheduler, horizon = player.scheduler, player.scenario.horizon
    agent: Any = scheduler or player.trained
    period, learned = -(-horizon // _THRESHOLD_POINTS), {}

    def note(slots_played: int) -> None:
        if slots_played % period == 0:
            learned[slots_played - 1] = np.round(agent.thresholds.astype(float), 4).tolist()

    if scheduler:
        simulate(scheduler, seed, watch=lambda slots, _: note(slots), watch_slots=period)
    else:
        player.follow(seed, lambda _, tally: note(tally.slots))
    return {
        "seed": seed,
        "slots": list(learned),
        "learned": list(learned.values()),
        "optimal": episode_optimum(player.scenario, seed).thresholds.tolist(),
    }
