"""From the arguments of a sweep to its jobs. Everything is checked before any job starts."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from noma_agents.registry import roster_of
from noma_gym import InputError, Scenario
from noma_gym.scenario import ScenarioLike
from noma_train.comparison import (
    Learner,
    Source,
    env_parameters,
    find_entrants,
    held_out_part,
    is_factory,
    parse_scheduler,
    prepare,
    scenario_for,
    with_reference,
)
from noma_train.protocol import default_episodes, evaluation_seeds, with_part
from noma_train.sweeps.jobs import Job
from noma_train.sweeps.own_code import code_digests, function_digests, shipped_digests
from noma_train.sweeps.own_training import TrainingCall
from noma_train.sweeps.points import Point, folder_name, is_whole_suite, require_own_folders
from noma_train.sweeps.store import stored_episodes, stored_reference, stored_versions
from noma_train.training import STEPS, learner_options, require_training, resolve_settings

# Version 0.1 measured every task from this one, and a rerun must not move its stored differences.
_EARLIER_REFERENCE = "tbs"


@dataclass(frozen=True)
class Contest:
    """The jobs of one point.

    Attributes:
        given_as: What the user called its scenario, if anything.
        refusals: For each agent that cannot play there, the reason.
    """

    point: Point
    given_as: object
    reference: str
    notes: list[str]
    optima: Job
    entrants: dict[str, list[Job]]
    refusals: dict[str, InputError]

    @property
    def jobs(self) -> list[Job]:
        return [self.optima, *(job for jobs in self.entrants.values() for job in jobs)]


def name_agents(
    agents: object, reference: str | None
) -> tuple[list[str], dict[str, list[Source]], str | None]:
    """The labels that were listed, the sources by label with any reference, and its label."""
    entrants = find_entrants(agents, can_train=True)
    listed = list(entrants)
    if reference is not None:
        entrants, reference = with_reference(entrants, reference)
    for label, sources in entrants.items():
        for learner in (each.policy for each in sources if isinstance(each.policy, Learner)):
            if not learner.is_function:
                require_training()
            if len(sources) > 1:
                raise InputError(f"the learner {label} shares its label; label the agents apart")
    return listed, entrants, reference


@dataclass(frozen=True)
class Planner:
    """What all the points of a sweep share. `options` are those of `train`."""

    agents: dict[str, list[Source]]
    reference: str | None
    training_seeds: Sequence[int]
    episodes: int | None
    first_seed: int | None
    options: dict[str, Any]
    folder: Path
    model: str = "best"

    def plan(
        self, points: Sequence[Point], scenarios: dict[str, ScenarioLike], fields: dict[str, object]
    ) -> tuple[list[Contest], list[str]]:
        """The contests, and a note for each scenario of the suite that `fields` do not fit."""
        sources = [source for group in self.agents.values() for source in group]
        fitting, unfit = [], {}
        for point in points:
            try:
                scenario = scenario_for(sources, scenarios[point.scenario], fields | point.values)
            except InputError as error:
                if not is_whole_suite(scenarios):
                    raise type(error)(f"{point.name}: {error}") if point.values else error from None
                unfit[point.name] = error
            else:
                fitting.append((point, scenario))
        if not fitting:
            raise next(iter(unfit.values()))
        stored = {
            (s.env_id, stored_reference(self.folder / folder_name(p.name))) for p, s in fitting
        }
        contests = [
            self._contest(
                point,
                _called(point.scenario, scenarios[point.scenario]),
                scenario,
                held_out_part(sources, scenario),
                *self._reference(scenario, (scenario.env_id, _EARLIER_REFERENCE) in stored),
            )
            for point, scenario in fitting
        ]
        for label in self.agents:
            if all(label in contest.refusals for contest in contests):
                raise contests[0].refusals[label]
        return contests, [f"{name} is left out: {error}." for name, error in unfit.items()]

    def _reference(self, scenario: Scenario, has_earlier: bool) -> tuple[str, list[str]]:
        """It comes with a note, if it is neither the user's nor the task's."""
        usual = roster_of(scenario).reference
        if self.reference is not None or not has_earlier or usual == _EARLIER_REFERENCE:
            return self.reference or usual, []
        return _EARLIER_REFERENCE, [
            f"Differences are from {_EARLIER_REFERENCE}, as in the results that this folder held. "
            f"For this task's usual reference, give --reference {usual}."
        ]

    def _contest(
        self,
        point: Point,
        given_as: object,
        scenario: Scenario,
        scored_on: Scenario,
        reference: str,
        notes: list[str],
    ) -> Contest:
        agents, reference = with_reference(self.agents, reference)
        require_own_folders("agents", list(agents))
        if isinstance(agents[reference][0].policy, Learner):
            raise InputError(
                "the reference must be one fixed policy, such as a classical scheduler or a "
                f"run folder, unlike {reference}"
            )
        top = folder_name(point.name)
        # The dot keeps this apart from every agent's folder.
        optima = Job(f"{top}/optima.lp", scored_on, self._seeds(default_episodes(scored_on)))
        if self.episodes is None and (count := stored_episodes(optima, self.folder)):
            optima = dataclasses.replace(optima, seeds=self._seeds(count))
        entrants, refusals = {}, {}
        for label, sources in agents.items():
            blank = dataclasses.replace(optima, name=f"{top}/{folder_name(label)}")
            try:
                if isinstance(learner := sources[0].policy, Learner):
                    make = self._calling_jobs if learner.is_function else self._training_jobs
                    entrants[label] = make(blank, learner, scenario)
                else:
                    names = [f"{blank.name}/{index}" for index in range(len(sources))]
                    entrants[label] = [
                        _scoring_job(dataclasses.replace(blank, name=name), source, self.model)
                        for name, source in zip(
                            names if names[1:] else [blank.name], sources, strict=True
                        )
                    ]
            except InputError as error:
                if label == reference:
                    raise
                refusals[label] = error
        return Contest(point, given_as, reference, notes, optima, entrants, refusals)

    def _seeds(self, default_count: int) -> range:
        count = default_count if self.episodes is None else self.episodes
        return evaluation_seeds(count, self.first_seed)

    def _calling_jobs(self, blank: Job, learner: Learner, scenario: Scenario) -> list[Job]:
        steps = self.options.get("steps", STEPS)
        return [
            dataclasses.replace(
                blank,
                name=f"{blank.name}/seed-{seed}",
                call=TrainingCall.of(learner, seed, steps),
                trained_on=with_part(scenario, "train"),
                digests=function_digests(learner.name),
            )
            for seed in self.training_seeds
        ]

    def _training_jobs(self, blank: Job, learner: Learner, scenario: Scenario) -> list[Job]:
        from noma_train.training import checked_keywords

        check_training_options(learner.options)
        trained_on = with_part(scenario, "train")
        options = learner_options(self.options, learner.options)
        options["policy"], algorithm = learner.policy, cast(str | type, learner.name)
        # Of all points, so that one curve never mixes two sets of defaults.
        begun_by = stored_versions(self.folder, blank.name.rpartition("/")[2])
        recipes = [
            resolve_settings(trained_on, algorithm, begun_by, seed=seed, **options)
            for seed in self.training_seeds
        ]
        checked_keywords(recipes[0])
        digests = code_digests(dataclasses.asdict(recipes[0]))
        return [
            dataclasses.replace(
                blank,
                name=f"{blank.name}/seed-{settings.seed}",
                settings=settings,
                trained_on=trained_on,
                digests=digests,
                model=self.model,
            )
            for settings in recipes
        ]


def _called(label: str, given: ScenarioLike) -> object:
    """A label that the sweep made up says nothing."""
    return given if re.fullmatch(r"scenario-\d+|default", label) else label


def check_training_options(options: Mapping[str, object]) -> None:
    for option in options.keys() & {"seed", "algorithm", "policy"}:
        raise InputError(f"a sweep takes no {option}; its agents and seeds say what to train")


def _scoring_job(blank: Job, source: Source, model: str) -> Job:
    if is_factory(source.policy):  # it may train, so only its job calls it
        env_parameters(source.policy)
        return dataclasses.replace(blank, own=source)
    player = prepare(source, blank.scored_on, model)
    spec = parse_scheduler(source.policy) if isinstance(source.policy, str) else None
    # An option that is text may name a file of the user's, such as a model's weights.
    if spec is None or any(isinstance(value, str) for value in spec[1].values()):
        return dataclasses.replace(blank, own=player)
    return dataclasses.replace(
        blank, spec=str(source.policy), digests=shipped_digests(player.policy)
    )
