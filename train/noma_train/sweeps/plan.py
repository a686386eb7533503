"""From the arguments of a sweep to its jobs. Everything is checked before any job starts."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, cast

from noma_agents.playing import env_parameters, is_factory
from noma_gym import InputError, Scenario
from noma_gym.scenario import ScenarioLike
from noma_gym.support import checks
from noma_gym.tasks import task_of
from noma_train import comparison, training
from noma_train.comparison import Learner, Source
from noma_train.protocol import (
    default_episodes,
    evaluation_seeds,
    require_scorable,
    validation_seeds,
    with_part,
)
from noma_train.sweeps.jobs import Job
from noma_train.sweeps.own_code import (
    code_digests,
    function_digests,
    running_digest,
    shipped_digests,
)
from noma_train.sweeps.own_training import TrainingCall
from noma_train.sweeps.points import Point, folder_name, is_whole_suite
from noma_train.sweeps.store import (
    earlier_reference,
    holds_another_agent,
    stored_episodes,
    stored_versions,
)
from noma_train.sweeps.training_envs import TrainingEnvs

Agents = dict[str, list[Source]]  # by label


@dataclass(frozen=True)
class PointPlan:
    """The jobs of one point.

    Attributes:
        given_as: What the user called its scenario, if anything.
        scenario: The one that is scored, on the episodes of `seeds`.
        optima: None if the scenario has no bound.
        agents: The jobs of each, by its label.
        refusals: For each agent that cannot play there, the reason.
    """

    point: Point
    given_as: object
    scenario: Scenario
    seeds: range
    reference: str
    optima: Job | None
    agents: dict[str, list[Job]] = field(default_factory=dict)
    refusals: dict[str, InputError] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def jobs(self) -> list[Job]:
        of_agents = [job for jobs in self.agents.values() for job in jobs]
        return [self.optima, *of_agents] if self.optima else of_agents


def name_agents(agents: object) -> Agents:
    named = comparison.find_agents(agents, can_train=True)
    for label, sources in named.items():
        for learner in (each.policy for each in sources if isinstance(each.policy, Learner)):
            if not learner.is_function:
                training.require_training()
            if len(sources) > 1:
                raise InputError(f"the learner {label} shares its label; label the agents apart")
    return named


@dataclass
class Planner:
    """What all the points of a sweep share, as `sweep` takes it.

    Attributes:
        options: Those of `train`.
        entry: In the benchmark, the name whose jobs these are, in place of the agent's label.
    """

    folder: Path
    seeds: int | Sequence[int]
    episodes: int | None
    first_seed: int | None
    options: dict[str, Any]
    wrapper: comparison.Wrapper = None
    model: str = "best"
    entry: str | None = None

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
    ) -> tuple[list[PointPlan], list[str]]:
        """The plans, and a note for each scenario of the suite that `fields` do not fit."""
        if reference is not None:
            agents, reference = comparison.with_reference(agents, reference)
        sources = comparison.sources_of(agents)
        fitting, unfit = [], {}
        for point in points:
            given, changes = scenarios[point.scenario], fields | point.values
            try:
                scenario = comparison.scenario_for(sources, given, changes)
                optima = self._optima_job(point, comparison.held_out_part(sources, scenario))
                fitting.append((point, given, scenario, optima))
            except InputError as error:
                if not is_whole_suite(scenarios):
                    if not point.values:
                        raise
                    raise type(error)(f"{point.name}: {error}") from error
                unfit[point.name] = error
        if not fitting:
            raise next(iter(unfit.values()))
        kept = {  # by task, since a rerun must not move the differences that are stored
            scenario.env_id: earlier
            for point, _, scenario, _ in fitting
            if (earlier := earlier_reference(self.folder / folder_name(point.name)))
        }
        plans = []
        for point, given, scenario, optima in fitting:
            usual = comparison.default_reference(agents, scenario)
            chosen = reference or kept.get(scenario.env_id, usual)
            plans.append(self._plan_point(agents, chosen, point, given, scenario, optima))
            if chosen not in (reference, usual):
                plans[-1].notes.append(
                    f"Differences are from {chosen}, as in the results that this folder held. "
                    f"For this task's usual reference, give --reference {usual}."
                )
        for label in agents:
            if all(label in plan.refusals for plan in plans):
                raise plans[0].refusals[label]
        return plans, [f"{name} is left out: {error}." for name, error in unfit.items()]

    def _optima_job(self, point: Point, scenario: Scenario) -> Job:
        """The point's other jobs play its episodes. Without a bound, it is not run itself."""
        n_episodes = default_episodes(scenario) if self.episodes is None else self.episodes
        name = f"{folder_name(point.name)}/optima.lp"  # the dot keeps it apart from any agent's
        job = Job(name, scenario, evaluation_seeds(n_episodes, self.first_seed))
        if self.episodes is None and (n_stored := stored_episodes(job, self.folder)):
            job = replace(job, seeds=evaluation_seeds(n_stored, self.first_seed))
        require_scorable(scenario, job.seeds)
        return job

    def _plan_point(
        self,
        agents: Agents,
        reference: str,
        point: Point,
        given: ScenarioLike,
        scenario: Scenario,
        optima: Job,
    ) -> PointPlan:
        agents, reference = comparison.with_reference(agents, reference)
        if isinstance(agents[reference][0].policy, Learner):
            raise InputError(
                "the reference must be one fixed policy, such as a classical scheduler or a "
                f"run folder, unlike {reference}"
            )
        is_made_up = re.fullmatch(r"scenario-\d+|default", point.scenario)  # by the sweep
        given_as = given if is_made_up else point.scenario
        solved = optima if task_of(scenario).has_bound(scenario) else None
        plan = PointPlan(point, given_as, optima.scored_on, optima.seeds, reference, solved)
        wrappers = comparison.wraps_by_label(self.wrapper, agents)
        for label, group in agents.items():
            owner = self.entry if self.entry and label != reference else label
            name = f"{folder_name(point.name)}/{folder_name(label)}"
            blank = replace(optima, name=name, label=owner, wrapper=wrappers.get(label))
            try:
                if isinstance(learner := group[0].policy, Learner):
                    jobs = [*self._training_jobs(blank, learner, scenario)]
                else:
                    jobs = [*self._scoring_jobs(blank, group)]
            except InputError as error:
                if label == reference:
                    raise
                plan.refusals[label] = error
            else:
                plan.agents[label] = self._kept_apart(jobs, name, _yields_folder(label, agents))
        return plan

    def _kept_apart(self, jobs: list[Job], usual: str, is_taken: bool) -> list[Job]:
        """One agent's jobs, moved from their `usual` folder if that is another agent's."""
        other = f"{usual}-{hashlib.sha256(ascii(jobs[0].label).encode()).hexdigest()[:6]}"
        is_taken = is_taken or any(holds_another_agent(job, self.folder) for job in jobs)
        if is_taken or (self.folder / other).exists():
            return [replace(job, name=job.name.replace(usual, other, 1)) for job in jobs]
        return jobs

    def _training_jobs(self, blank: Job, learner: Learner, scenario: Scenario) -> Iterator[Job]:
        trained_on = with_part(scenario, "train")
        jobs = {
            seed: replace(blank, name=f"{blank.name}/seed-{seed}", trained_on=trained_on)
            for seed in self._training_seeds
        }
        if learner.is_function:
            steps = self.options.get("steps", training.STEPS)
            calls = {seed: TrainingCall.of(learner, seed, steps) for seed in jobs}
            TrainingEnvs(trained_on, 0, 1, blank.wrapper)  # which refuses what it cannot wrap
            digests, code = function_digests(learner.name), None
            if digests is not None:
                named = [next(iter(calls.values())).name]
                code = running_digest(named, [learner.name, blank.wrapper])
            for seed, job in jobs.items():
                yield replace(job, call=calls[seed], digests=digests, code=code)
            return
        _check_training_options(learner.options)
        options = training.learner_options(self.options, learner.options)
        options["policy"], algorithm = learner.policy, cast(str | type, learner.name)
        if "wrapper" in learner.options:
            raise InputError("give the wrapper to the sweep, as in --wrapper label=my_code:Noisy")
        options["wrapper"] = blank.wrapper
        # Of all points, so that one curve never mixes two sets of defaults.
        begun_by = stored_versions(self.folder, blank.name.rpartition("/")[2])
        recipe = training.resolve_settings(trained_on, algorithm, begun_by, **options)
        training.checked_keywords(recipe)
        digests = code_digests(asdict(recipe) | {"wrapper": None})  # which is sent as it runs here
        code = running_digest([recipe.algorithm, recipe.wrapper], [blank.wrapper])
        for seed, job in jobs.items():
            settings = replace(recipe, seed=seed).checked()
            yield replace(job, settings=settings, digests=digests, code=code, model=self.model)

    def _scoring_jobs(self, blank: Job, sources: list[Source]) -> Iterator[Job]:
        for index, source in enumerate(sources):
            job = replace(blank, name=f"{blank.name}/{index}") if sources[1:] else blank
            if is_factory(source.policy):  # it may train, so only its job calls it
                env_parameters(source.policy)
                yield replace(job, own=source)
                continue
            player = comparison.load_player(source, job.scored_on, self.model, job.wrapper)
            spec = isinstance(source.policy, str) and comparison.parse_scheduler(source.policy)
            # An option that is text may name a file of the user's, such as a model's weights.
            if spec and not job.wrapper and not any(isinstance(x, str) for x in spec[1].values()):
                yield replace(job, spec=str(source.policy), digests=shipped_digests(player.policy))
            else:
                yield replace(job, own=player)


def _yields_folder(label: str, labels: Iterable[str]) -> bool:
    """Of labels such as TBS+ and tbs, only one that is its folder's name keeps that folder."""
    folder = folder_name(label).lower()
    return label != folder and sum(folder_name(each).lower() == folder for each in labels) > 1


def first_scored_seed(first_seed: int | None, validation: bool) -> int | None:
    if not checks.flag("validation", validation):
        return first_seed
    if first_seed is not None:
        raise InputError("validation and first_seed both choose the episodes; give only one")
    return validation_seeds(1)[0]


def _checked_seeds(seeds: int | Sequence[int]) -> list[int]:
    if not checks.is_sequence(seeds):
        return list(range(checks.whole("seeds", seeds, 1, 1000)))
    chosen = [checks.whole("a training seed", seed, 0) for seed in seeds]
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError(f"seeds must list at least one seed, and none twice, unlike {chosen}")
    return chosen


def _check_training_options(options: Mapping[str, object]) -> None:
    for option in options.keys() & {"seed", "algorithm", "policy"}:
        raise InputError(f"a sweep takes no {option}; its agents and seeds say what to train")


def unused_option(options: Mapping[str, object], plans: Sequence[PointPlan]) -> str | None:
    """What to say, if one of the `options` of `train` reaches no agent."""
    given = [name for name, value in options.items() if name != "steps" and value not in (None, {})]
    if not given or any(job.settings for plan in plans for job in plan.jobs):
        return None
    return (
        f"only a learner of SB3 takes {given[0]}; give another agent its settings in brackets, "
        "as in 'my_code:train(lr=0.01)'"
    )
