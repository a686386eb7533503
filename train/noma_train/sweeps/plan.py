"""From the arguments of a sweep to its jobs. Everything is checked before any job starts."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, cast

from noma_agents.registry import catalogue_of
from noma_gym import InputError, Scenario
from noma_gym.scenario import ScenarioLike
from noma_gym.support import checks
from noma_train import comparison, training
from noma_train.comparison import Learner, Source
from noma_train.protocol import default_episodes, evaluation_seeds, validation_seeds, with_part
from noma_train.sweeps.jobs import Job
from noma_train.sweeps.own_code import code_digests, function_digests, shipped_digests
from noma_train.sweeps.own_training import TrainingCall
from noma_train.sweeps.points import Point, folder_name, is_whole_suite, require_own_folders
from noma_train.sweeps.store import earlier_reference, stored_episodes, stored_versions

Agents = dict[str, list[Source]]  # by label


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


def name_agents(agents: object) -> Agents:
    entrants = comparison.find_agents(agents, can_train=True)
    for label, sources in entrants.items():
        for learner in (each.policy for each in sources if isinstance(each.policy, Learner)):
            if not learner.is_function:
                training.require_training()
            if len(sources) > 1:
                raise InputError(f"the learner {label} shares its label; label the agents apart")
    return entrants


@dataclass
class Planner:
    """What all the points of a sweep share, as `sweep` takes it. `options` are those of `train`."""

    folder: Path
    seeds: int | Sequence[int]
    episodes: int | None
    first_seed: int | None
    options: dict[str, Any]
    model: str = "best"

    def __post_init__(self) -> None:
        self._training_seeds = _checked_seeds(self.seeds)
        _check_training_options(self.options)
        # So that a misspelt option fails with no learner too.
        training.resolve_settings(Scenario(), "ppo", **self.options)

    def plan(
        self,
        agents: Agents,
        reference: str | None,
        points: Sequence[Point],
        scenarios: dict[str, ScenarioLike],
        fields: dict[str, object],
    ) -> tuple[list[Contest], list[str]]:
        """The contests, and a note for each scenario of the suite that `fields` do not fit."""
        if reference is not None:
            agents, reference = comparison.with_reference(agents, reference)
        sources = [source for group in agents.values() for source in group]
        fitting, unfit = [], {}
        for point in points:
            given, changes = scenarios[point.scenario], fields | point.values
            try:
                fitting.append((point, given, comparison.scenario_for(sources, given, changes)))
            except InputError as error:
                if not is_whole_suite(scenarios):
                    raise type(error)(f"{point.name}: {error}") if point.values else error from None
                unfit[point.name] = error
        if not fitting:
            raise next(iter(unfit.values()))
        kept = {  # by task, since a rerun must not move the differences that are stored
            scenario.env_id: earlier
            for point, _, scenario in fitting
            if (earlier := earlier_reference(self.folder / folder_name(point.name)))
        }
        contests = []
        for point, given, scenario in fitting:
            usual = catalogue_of(scenario).reference
            chosen = reference or kept.get(scenario.env_id, usual)
            contests.append(self._contest(agents, chosen, point, given, scenario))
            if chosen not in (reference, usual):
                contests[-1].notes.append(
                    f"Differences are from {chosen}, as in the results that this folder held. "
                    f"For this task's usual reference, give --reference {usual}."
                )
        for label in agents:
            if all(label in contest.refusals for contest in contests):
                raise contests[0].refusals[label]
        return contests, [f"{name} is left out: {error}." for name, error in unfit.items()]

    def _contest(
        self, agents: Agents, reference: str, point: Point, given: ScenarioLike, scenario: Scenario
    ) -> Contest:
        scored_on = comparison.held_out_part(
            [x for each in agents.values() for x in each], scenario
        )
        agents, reference = comparison.with_reference(agents, reference)
        require_own_folders("agents", list(agents))
        if isinstance(agents[reference][0].policy, Learner):
            raise InputError(
                "the reference must be one fixed policy, such as a classical scheduler or a "
                f"run folder, unlike {reference}"
            )
        top = folder_name(point.name)
        n_episodes = default_episodes(scored_on) if self.episodes is None else self.episodes
        # The dot keeps this apart from every agent's folder.
        optima = Job(f"{top}/optima.lp", scored_on, evaluation_seeds(n_episodes, self.first_seed))
        if self.episodes is None and (n_stored := stored_episodes(optima, self.folder)):
            optima = replace(optima, seeds=evaluation_seeds(n_stored, self.first_seed))
        entrants, refusals = {}, {}
        for label, sources in agents.items():
            blank = replace(optima, name=f"{top}/{folder_name(label)}")
            try:
                if isinstance(learner := sources[0].policy, Learner):
                    entrants[label] = [*self._training_jobs(blank, learner, scenario)]
                else:
                    entrants[label] = [*self._scoring_jobs(blank, sources)]
            except InputError as error:
                if label == reference:
                    raise
                refusals[label] = error
        given_as = _called(point.scenario, given)
        return Contest(point, given_as, reference, [], optima, entrants, refusals)

    def _training_jobs(self, blank: Job, learner: Learner, scenario: Scenario) -> Iterator[Job]:
        trained_on = with_part(scenario, "train")
        jobs = {
            seed: replace(blank, name=f"{blank.name}/seed-{seed}", trained_on=trained_on)
            for seed in self._training_seeds
        }
        if learner.is_function:
            steps, code = self.options.get("steps", training.STEPS), function_digests(learner.name)
            for seed, job in jobs.items():
                yield replace(job, call=TrainingCall.of(learner, seed, steps), digests=code)
            return
        _check_training_options(learner.options)
        options = training.learner_options(self.options, learner.options)
        options["policy"], algorithm = learner.policy, cast(str | type, learner.name)
        # Of all points, so that one curve never mixes two sets of defaults.
        begun_by = stored_versions(self.folder, blank.name.rpartition("/")[2])
        recipe = training.resolve_settings(trained_on, algorithm, begun_by, **options)
        training.checked_keywords(recipe)
        code = code_digests(asdict(recipe))
        for seed, job in jobs.items():
            settings = replace(recipe, seed=seed).checked()
            yield replace(job, settings=settings, digests=code, model=self.model)

    def _scoring_jobs(self, blank: Job, sources: list[Source]) -> Iterator[Job]:
        for index, source in enumerate(sources):
            job = replace(blank, name=f"{blank.name}/{index}") if sources[1:] else blank
            if comparison.is_factory(source.policy):  # it may train, so only its job calls it
                comparison.env_parameters(source.policy)
                yield replace(job, own=source)
                continue
            player = comparison.load_player(source, job.scored_on, self.model)
            spec = isinstance(source.policy, str) and comparison.parse_scheduler(source.policy)
            # An option that is text may name a file of the user's, such as a model's weights.
            if spec and not any(isinstance(value, str) for value in spec[1].values()):
                yield replace(job, spec=str(source.policy), digests=shipped_digests(player.policy))
            else:
                yield replace(job, own=player)


def first_scored_seed(first_seed: int | None, validation: bool) -> int | None:
    if not checks.flag("validation", validation):
        return first_seed
    if first_seed is not None:
        raise InputError("validation and first_seed both choose the episodes; give only one")
    return validation_seeds(1)[0]


def _checked_seeds(seeds: int | Sequence[int]) -> list[int]:
    if not checks.is_sequence(seeds):
        return list(range(checks.whole("seeds", seeds, 1, 1000)))
    chosen = [checks.whole("a training seed", seed, 0) for seed in seeds]  # type: ignore[union-attr]
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError(f"seeds must list at least one seed, and none twice, unlike {chosen}")
    return chosen


def _called(label: str, given: ScenarioLike) -> object:
    """A label that the sweep made up says nothing."""
    return given if re.fullmatch(r"scenario-\d+|default", label) else label


def _check_training_options(options: Mapping[str, object]) -> None:
    for option in options.keys() & {"seed", "algorithm", "policy"}:
        raise InputError(f"a sweep takes no {option}; its agents and seeds say what to train")


def unused_option(options: Mapping[str, object], contests: Sequence[Contest]) -> str | None:
    """What to say, if one of the `options` of `train` reaches no agent."""
    given = [name for name, value in options.items() if name != "steps" and value not in (None, {})]
    if not given or any(job.settings for contest in contests for job in contest.jobs):
        return None
    return (
        f"only a learner of SB3 takes {given[0]}; give another agent its settings in brackets, "
        "as in 'my_code:train(lr=0.01)'"
    )
