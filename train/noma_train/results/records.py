"""What each policy did in each episode, as it is stored."""

import dataclasses
import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from noma_agents import Episode
from noma_agents.registry import CATALOGUES
from noma_gym import score
from noma_gym.envs import Metric, Task
from noma_gym.tasks import task_of
from noma_train.results.statistics import mean_returns, other_results, scores
from noma_train.runtime import Row, versions

_OF_EVERY_EPISODE = [each.name for each in dataclasses.fields(Episode) if each.default is not None]
_CENTRAL = (
    "A central agent sees at once all that the distributed ones see apart, so a higher score is no "
    "win over them."
)


@dataclass(frozen=True, eq=False)
class Record:
    """One policy on every episode of a comparison.

    Attributes:
        origin: The scheduler's name, run folder, file or class.
        episodes: For each result, an array with one row for each episode. A metric is NaN in an
            episode that does not have it, such as a delay where nothing was delivered.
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
        per_user = {"shares", "user_rates", *(each.name for each in task.metrics if each.per_user)}
        episodes = {
            name: episode_array(
                name,
                stored["episodes"][name],
                (n_episodes, n_users) if name in per_user else (n_episodes,),
                may_be_missing=name == "user_rates" or name not in _OF_EVERY_EPISODE,
            )
            for name in (*_OF_EVERY_EPISODE, *stored["episodes"])
        }
        if "mean_delay_ms" in (each.name for each in task.metrics):
            _drop_stand_ins(episodes)
        notes = list(map(str, stored["notes"]))
        rest = stored["training"], stored["thresholds"], bool(stored.get("central"))
        return cls(stored["origin"], episodes, notes, *rest, stored.get("training_slots"))


def _drop_stand_ins(episodes: dict[str, np.ndarray]) -> None:
    """Older files hold a delay of 0 where nothing was delivered, and 100% of no packets."""
    no_delivery = episodes["mean_delay_ms"] == 0
    no_packet = no_delivery & (episodes["delivery_ratio"] == 1)
    for name in ("mean_delay_ms", "p99_delay_ms"):
        episodes[name][no_delivery] = np.nan
    for name in ("delivery_ratio", "user_delivery_ratios"):
        episodes[name][no_packet] = np.nan


def episode_array(
    name: str, stored: object, shape: tuple[int, ...], *, may_be_missing: bool = False
) -> np.ndarray:
    """From JSON, which holds NaN as null."""
    array = np.array(stored)
    if may_be_missing and array.dtype.kind in "iO":
        array = array.astype(float)
    is_whole = array.dtype.kind in "if" and (may_be_missing or np.isfinite(array).all())
    if array.shape != shape or not is_whole:
        raise ValueError(f"{name} must be {' x '.join(map(str, shape))} numbers")
    return array


def results_of(episode: Episode) -> Row:
    """By name. Its `metrics`, whose names only play reveals, stand beside the others."""
    results = dict(vars(episode))
    metrics = results.pop("metrics", {})
    return results | metrics


def metrics_in(names: Iterable[str], task: Task) -> tuple[Metric, ...]:
    """The task's own metrics, and one for each other result that not every episode has."""
    known = {*_OF_EVERY_EPISODE, *(each.name for each in task.metrics)}
    others = dict.fromkeys(name for name in names if name not in known)
    return (*task.metrics, *(Metric(name, name, ".4g", (-np.inf, np.inf)) for name in others))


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
        optima: (episodes,) in the unit of the task's utility, or None if there is no bound.
        records: For each agent, one record for each training seed.
        reference: The agent that `difference` is measured from.
        scenario_name: A named scenario and the changes to it, in words.
        agent_order: In a sweep, all its agents, so that each has one colour in every figure.
    """

    scenario: Row
    first_seed: int
    optima: np.ndarray | None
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
        return [self._row(agent, records) for agent, records in self.records.items()]

    def _row(self, agent: str, records: list[Record]) -> Row:
        row: Row = {"agent": agent, "reference": self.reference}
        if CATALOGUES[self.task.env_id].is_multi_agent:
            row["central"] = any(each.central for each in records)
        row["n_seeds"], played = len(records), by_seed(records)
        values, reference = played["value"], self.records[self.reference][0].episodes["value"]
        if self.optima is None:
            to_return = self.scenario["horizon"] / self.scenario["max_performance"]
            row |= mean_returns(values * to_return, reference * to_return)
        else:
            row |= scores(values, reference, self.optima)
        for metric in self.metrics:  # results that were stored may lack one
            like = played["shares" if metric.per_user else "value"]
            played.setdefault(metric.name, np.full(like.shape, np.nan))
        row |= other_results(played, self.task, self.metrics, self.bandwidth_hz)
        row["seed_scores"] = None if self.optima is None else score(values, self.optima).tolist()
        return row

    @property
    def n_episodes(self) -> int:
        return len(self.records[self.reference][0].episodes["value"])

    @property
    def metrics(self) -> tuple[Metric, ...]:
        """The results that the task declares, and any others that the episodes have."""
        groups = self.records.values()
        return metrics_in((name for first, *_ in groups for name in first.episodes), self.task)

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
