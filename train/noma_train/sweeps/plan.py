"""From the arguments of a sweep to its jobs. Everything is checked before any job starts."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from noma_gym import InputError, Scenario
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
from noma_train.sweeps.own_code import code_digests, shipped_digests
from noma_train.sweeps.points import Point, folder_name, is_whole_suite, require_own_folders
from noma_train.sweeps.store import stored_episodes
from noma_train.training import learner_options, require_training, resolve_settings


@dataclass(frozen=True)
class Contest:
    """The jobs of one point, and for each agent that cannot play there, the reason."""

    point: Point
    optima: Job
    entrants: dict[str, list[Job]]
    refusals: dict[str, InputError]

    @property
    def jobs(self) -> list[Job]:
        return [self.optima, *(job for jobs in self.entrants.values() for job in jobs)]


def name_agents(agents: Any, reference: str) -> tuple[dict[str, list[Source]], str]:
    """Each label's sources, and the reference's label."""
    entrants, reference = with_reference(find_entrants(agents, can_train=True), reference)
    require_own_folders("agents", list(entrants))
    for label, sources in entrants.items():
        if any(isinstance(source.policy, Learner) for source in sources):
            require_training()
            if len(sources) > 1:
                raise InputError(f"the learner {label} shares its label; label the agents apart")
            if label == reference:
                raise InputError(
                    "the reference must be one fixed policy, such as a classical scheduler or a "
                    f"run folder, unlike {reference}"
                )
    return entrants, reference


@dataclass(frozen=True)
class Planner:
    """What all the points of a sweep share. `options` are those of `train`."""

    agents: dict[str, list[Source]]
    reference: str
    training_seeds: Sequence[int]
    episodes: int | None
    first_seed: int | None
    options: dict[str, Any]
    folder: Path

    def plan(
        self, points: Sequence[Point], scenarios: dict[str, Any], fields: dict[str, Any]
    ) -> tuple[list[Contest], list[str]]:
        """The contests, and a note for each scenario of the suite that `fields` do not fit."""
        sources = [source for group in self.agents.values() for source in group]
        contests, unfit = [], {}
        for point in points:
            try:
                scenario = scenario_for(sources, scenarios[point.scenario], fields | point.values)
            except InputError as error:
                if not is_whole_suite(scenarios):
                    raise type(error)(f"{point.name}: {error}") if point.values else error from None
                unfit[point.name] = error
            else:
                contests.append(self._contest(point, scenario, held_out_part(sources, scenario)))
        if not contests:
            raise next(iter(unfit.values()))
        for label in self.agents:
            if all(label in contest.refusals for contest in contests):
                raise contests[0].refusals[label]
        return contests, [f"{name} is left out: {error}." for name, error in unfit.items()]

    def _contest(self, point: Point, scenario: Scenario, scored_on: Scenario) -> Contest:
        top = folder_name(point.name)
        # The dot keeps this apart from every agent's folder.
        optima = Job(f"{top}/optima.lp", scored_on, self._seeds(default_episodes(scored_on)))
        if self.episodes is None and (count := stored_episodes(optima, self.folder)):
            optima = dataclasses.replace(optima, seeds=self._seeds(count))
        entrants, refusals = {}, {}
        for label, sources in self.agents.items():
            blank = dataclasses.replace(optima, name=f"{top}/{folder_name(label)}")
            try:
                if isinstance(learner := sources[0].policy, Learner):
                    entrants[label] = self._training_jobs(blank, learner, scenario)
                else:
                    names = [f"{blank.name}/{index}" for index in range(len(sources))]
                    entrants[label] = [
                        _scoring_job(dataclasses.replace(blank, name=name), source)
                        for name, source in zip(
                            names if names[1:] else [blank.name], sources, strict=True
                        )
                    ]
            except InputError as error:
                if label == self.reference:
                    raise
                refusals[label] = error
        return Contest(point, optima, entrants, refusals)

    def _seeds(self, default_count: int) -> range:
        count = default_count if self.episodes is None else self.episodes
        return evaluation_seeds(count, self.first_seed)

    def _training_jobs(self, blank: Job, learner: Learner, scenario: Scenario) -> list[Job]:
        from noma_train.training import checked_keywords

        check_training_options(learner.options)
        trained_on = with_part(scenario, "train")
        options = learner_options(self.options, learner.options)
        recipes = [
            resolve_settings(trained_on, learner.name, seed=seed, **options)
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
            )
            for settings in recipes
        ]


def check_training_options(options: dict[str, Any]) -> None:
    for option in options.keys() & {"seed", "algorithm", "policy"}:
        raise InputError(f"a sweep takes no {option}; its agents and seeds say what to train")


def _scoring_job(blank: Job, source: Source) -> Job:
    if is_factory(source.policy):  # it may train, so only its job calls it
        env_parameters(source.policy)
        return dataclasses.replace(blank, own=source)
    player = prepare(source, blank.scored_on)
    spec = parse_scheduler(source.policy) if isinstance(source.policy, str) else None
    # An option that is text may name a file of the user's, such as a model's weights.
    if spec is None or any(isinstance(value, str) for value in spec[1].values()):
        return dataclasses.replace(blank, own=player)
    return dataclasses.replace(blank, spec=source.policy, digests=shipped_digests(player.policy))
