"""What each policy did in each episode, as it is stored."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from noma_agents import Episode
from noma_agents.registry import CATALOGUES
from noma_gym.envs import Task
from noma_gym.tasks import task_of
from noma_train.results.statistics import summarise
from noma_train.runtime import Row, versions

_CENTRAL = (
    "A central agent sees at once all that the distributed ones see apart, so a higher score is no "
    "win over them."
)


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


def by_seed(records: Sequence[Record]) -> dict[str, np.ndarray]:
    """Each result as (seeds, episodes), or (seeds, episodes, users)."""
    names = records[0].episodes
    return {name: np.stack([each.episodes[name] for each in records]) for name in names}


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """Agents on the same episodes.

    Attributes:
        scenario: Every field, as plain data.
        first_seed: Episode i is that of `env.reset(seed=first_seed + i)`.
        optima: (episodes,) in the unit of the task's utility.
        records: For each agent, one record for each training seed.
        reference: The agent that `difference` is measured from.
        scenario_name: A named scenario and the changes to it, in words.
        agent_order: In a sweep, all its agents, so that each has one colour in every figure.
    """

    scenario: Row
    first_seed: int
    optima: np.ndarray
    records: dict[str, list[Record]]
    reference: str
    notes: list[str]
    versions: dict[str, str] = field(default_factory=versions)
    scenario_name: str | None = None
    agent_order: Sequence[str] = ()

    def __setstate__(self, state: Row) -> None:
        """The rows are computed again, since a pickle's may lack some keys."""
        vars(self).update({name: value for name, value in state.items() if name != "rows"})

    @functools.cached_property
    def rows(self) -> list[Row]:
        """One summary for each agent; docs/comparing.md defines its keys."""
        reference = self.records[self.reference][0].episodes["value"]
        is_multi_agent = CATALOGUES[self.task.env_id].is_multi_agent
        return [
            {"agent": name, "reference": self.reference}
            | ({"central": any(each.central for each in records)} if is_multi_agent else {})
            | summarise(by_seed(records), self.optima, reference, self.bandwidth_hz, self.task)
            for name, records in self.records.items()
        ]

    @property
    def task(self) -> Task:
        return task_of(self.scenario)

    @property
    def bandwidth_hz(self) -> float | None:
        """None if the scenario's own `performance` takes the place of the radio."""
        return self.scenario["bandwidth_hz"] if self.scenario["performance"] is None else None

    @property
    def all_notes(self) -> list[str]:
        """What a reader should know before quoting the figures."""
        about_agents = (
            f"{name}: {note}"
            for name, records in self.records.items()
            for record in records
            for note in record.notes
        )
        has_central = any(each.central for group in self.records.values() for each in group)
        return [*self.notes, *[_CENTRAL] * has_central, *dict.fromkeys(about_agents)]

    def __getitem__(self, agent: str) -> Row:
        if agent not in self.records:
            raise KeyError(f"no agent is called {agent!r}; there are: {', '.join(self.records)}")
        return next(row for row in self.rows if row["agent"] == agent)
