"""What one policy did in each episode, as it is stored."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from noma_agents import Episode, simulate
from noma_agents.classical import ThresholdScheduler
from noma_gym.bound import episode_optimum
from noma_gym.declaring import Task
from noma_train.comparison.players import Player, errors_naming
from noma_train.reporting import Row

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
    training: Row | None
    thresholds: list[Row]
    central: bool = False
    training_slots: int | None = None

    @classmethod
    def from_dict(cls, stored: Row, n_episodes: int, n_users: int, task: Task) -> "Record":
        """Raises one of `runtime.DAMAGE` unless every episode is whole."""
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


def episode_array(name: str, stored: object, shape: tuple[int, ...]) -> np.ndarray:
    array = np.array(stored)
    if array.shape != shape or array.dtype.kind not in "if" or not np.isfinite(array).all():
        raise ValueError(f"{name} must be {' x '.join(map(str, shape))} numbers")
    return array


def record_player(player: Player, seeds: Sequence[int]) -> Record:
    with errors_naming(player.origin):
        episodes = _by_field(list(player.play(seeds)))
        followed = seeds[:_THRESHOLD_EPISODES] if _can_follow_thresholds(player) else ()
        thresholds = [_follow_thresholds(player, seed) for seed in followed]
    return Record(
        player.origin, episodes, player.notes, player.training, thresholds, player.is_central
    )


def _by_field(played: Sequence[Episode]) -> dict[str, np.ndarray]:
    arrays = {}
    for each in dataclasses.fields(played[0]):
        values = [getattr(episode, each.name) for episode in played]
        if each.default is dataclasses.MISSING or not np.isnan(np.array(values, float)).all():
            arrays[each.name] = np.array(values)
    return arrays


def _can_follow_thresholds(player: Player) -> bool:
    """With windows, no one set of optimal thresholds is what a policy aims at."""
    agent, scenario = player.trained, player.scenario
    is_steady = not scenario.has_windows and scenario.horizon <= _THRESHOLD_MAX_HORIZON
    return bool(agent and agent.has_thresholds and is_steady)


def _follow_thresholds(player: Player, seed: int) -> Row:
    scheduler, horizon = player.scheduler, player.scenario.horizon
    agent = cast(ThresholdScheduler, scheduler or player.trained)
    period, learned = -(-horizon // _THRESHOLD_POINTS), {}

    def note(slots_played: int) -> None:
        if slots_played % period == 0:
            learned[slots_played - 1] = np.round(agent.thresholds.astype(float), 4).tolist()

    if scheduler:
        simulate(scheduler, seed, watch=lambda slots, _: note(slots), watch_slots=period)
    else:
        player.follow(seed, lambda _, stats: note(stats.slots))
    return {
        "seed": seed,
        "slots": list(learned),
        "learned": list(learned.values()),
        "optimal": episode_optimum(player.scenario, seed).thresholds.tolist(),
    }
