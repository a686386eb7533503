"""`benchmark`: one agent on the frozen scenarios, as one sweep."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from noma_agents.catalogue import Catalogue
from noma_agents.registry import catalogue_of
from noma_gym import InputError
from noma_gym.scenario import FIELD_NAMES, as_scenario
from noma_gym.support import checks, running_own_code
from noma_train import sweeps
from noma_train.benchmarking.entry import EPISODES, SCENARIOS, SEEDS, SLOTS, Entry, checked_text
from noma_train.benchmarking.judging import overall_score, result_of
from noma_train.benchmarking.tables import entry_text
from noma_train.comparison import Learner, Source
from noma_train.protocol import evaluation_seeds
from noma_train.reporting import Row
from noma_train.runtime import versions
from noma_train.sweeps import NO_POLICY, Contest, Planner, Point, Runner, Sweep
from noma_train.training import ALGORITHMS

_OWN_OF_TASKS = ("best-classical", "task-learner")
_CENTRAL = "it is a central controller, and the benchmark takes only distributed ones"


@dataclass(frozen=True, repr=False)
class Benchmark:
    """One agent's result. `print` it for the table.

    Attributes:
        entry: What a leaderboard needs of it, which is saved at `path`.
        sweep: All else about the scenarios that were played.
    """

    entry: Entry
    path: Path
    sweep: Sweep

    @property
    def score(self) -> float:
        """The mean over the scenarios. A negative score, or none, counts 0."""
        return self.entry.score.value

    @property
    def interval(self) -> tuple[float | None, float | None]:
        return self.entry.score.low, self.entry.score.high

    @property
    def track(self) -> str:
        return self.entry.track

    @property
    def official(self) -> bool:
        return not self.entry.unofficial

    @property
    def rows(self) -> list[Row]:
        """The sweep's. Each `difference` is from the scenario's best classical scheduler."""
        return self.sweep.rows

    @property
    def errors(self) -> dict[str, str]:
        """The jobs that failed, apart from those of an agent that cannot play their scenario."""
        return {job: why for job, why in self.sweep.failures.items() if not why.endswith(NO_POLICY)}

    def __str__(self) -> str:
        return entry_text(self.entry, self.sweep.all_notes)

    __repr__ = __str__


@sweeps.each_warning_once()
@running_own_code()
def benchmark(
    agent: object,
    *,
    out: str | PathLike[str] | None = None,
    name: str | None = None,
    uses: str | None = None,
    scenarios: str | Sequence[str] = SCENARIOS,
    steps: int = SLOTS,
    seeds: int | Sequence[int] = SEEDS,
    episodes: int = EPISODES,
    validation: bool = False,
    first_seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **options: object,
) -> Benchmark:
    """Train and score one agent on the six scenarios. The same call again skips finished jobs.

    Local workers are spawned, so a script must call this under `if __name__ == "__main__":`.

    Args:
        agent: Any one agent of `sweep`, such as a function `train(envs, seed)`; "best-classical"
            or "task-learner", which are each task's own; or a dict with one for each scenario.
        out: A sweep's folder. Agents that share it share the optima and the references.
        name: Of the entry, which is written to entries/<name>.json in `out`.
        uses: What the agent had beyond observations and rewards. That puts it on the Open track.
        scenarios: Some of the six. The others count 0.
        steps: The slots for each training run.
        **options: Those of `train`. The other arguments are those of `sweep`.
    """
    first_seed = sweeps.first_scored_seed(first_seed, validation)
    if out is None:
        out = "results/benchmark" + "-validation" * validation
    runner = Runner(Path(out), workers, scheduler, overwrite, progress)
    scored, steps = evaluation_seeds(episodes, first_seed), checks.whole("steps", steps, 1)
    name, uses = checked_text("name", name), checked_text("uses", uses)
    for field in options.keys() & FIELD_NAMES:
        raise InputError(f"the benchmark's scenarios are frozen; to change {field}, use sweep")
    # The last model plays, so validation only draws the curve.
    training = {"steps": steps, "validations": 1, "validation_episodes": 2} | options
    planner = Planner(runner.folder, seeds, episodes, first_seed, training, "last")
    planned, unplayable = _plan(agent, scenarios, planner)
    contests, labels = [*planned.values()], [label for _, label in planned]
    if unused := sweeps.unused_option(options, contests):
        raise InputError(unused)

    played, results, counted = runner.run(contests, labels), {}, []
    for (scenario, label), contest in planned.items():
        failures = [played.failures[x.name] for x in contest.jobs if x.name in played.failures]
        if failures:
            if all(each.endswith(NO_POLICY) for each in failures):
                unplayable[scenario] = NO_POLICY
        elif (comparison := played.comparisons[scenario])[label].get("central"):
            unplayable[scenario] = _CENTRAL
        else:
            jobs = contest.entrants[label]
            results[scenario] = result_of(comparison, label, jobs, [uses] if uses else [])
            counted.append((comparison, label))
    name = name or (agent if isinstance(agent, str) and agent in _OWN_OF_TASKS else labels[0])
    score, how = overall_score(counted), (len(scored), scored[0], steps)
    entry = Entry(name, score, results, unplayable, *how, versions())
    path = runner.folder / "entries" / f"{sweeps.folder_name(entry.name)}.json"
    entry.save(path)
    return Benchmark(entry, path, played)


def _plan(
    agent: object, scenarios: str | Sequence[str], planner: Planner
) -> tuple[dict[tuple[str, str], Contest], dict[str, str]]:
    """The contests by scenario and agent's label, and why the agent cannot play the others."""
    wanted = [scenarios] if isinstance(scenarios, str) else list(scenarios)
    by_scenario = agent if isinstance(agent, Mapping) else dict.fromkeys(SCENARIOS, agent)
    for each in (*wanted, *by_scenario):
        checks.choice("scenario of the benchmark", each, SCENARIOS)
    planned, unplayable = {}, {}
    for scenario in (each for each in SCENARIOS if each in wanted):
        if scenario not in by_scenario:
            unplayable[scenario] = "no agent was given for it"
            continue
        catalogue, points = catalogue_of(as_scenario(scenario)), [Point(scenario, {})]
        label, sources = _entrant(by_scenario[scenario], catalogue)
        try:
            (planned[scenario, label],), _ = planner.plan(
                {label: sources}, catalogue.best_classical, points, {scenario: scenario}, {}
            )
        except InputError as error:
            unplayable[scenario] = str(error)
    if not planned:
        raise InputError(next(iter(unplayable.values()), "give at least one scenario"))
    if len({len(each.entrants[label]) for (_, label), each in planned.items()} - {1}) > 1:
        raise InputError("give the same number of training seeds for each scenario")
    return planned, unplayable


def _entrant(agent: object, catalogue: Catalogue) -> tuple[str, list[Source]]:
    """The agent's label and sources."""
    if isinstance(agent, str):
        own = zip(_OWN_OF_TASKS, (catalogue.best_classical, catalogue.learner), strict=True)
        agent = dict(own).get(agent, agent)
    listed = sweeps.name_agents(agent)
    if len(listed) != 1:
        raise InputError(
            f"the benchmark takes one agent at a time, not {len(listed)}; give each its own call"
        )
    ((label, sources),) = listed.items()
    learner = sources[0].policy if isinstance(sources[0].policy, Learner) else None
    if (
        catalogue.team
        and learner
        and (learner.name in ALGORITHMS or isinstance(learner.name, type))
    ):
        shared = dataclasses.replace(
            learner, policy=catalogue.team.policy
        )  # an MLP would be central
        sources = [Source(sources[0].origin, shared)]
    return label, sources
