"""`benchmark`: one agent on the frozen scenarios, as one sweep."""

import dataclasses
import warnings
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
from noma_train.runtime import Row, figure_names, versions, write_png_and_pdf
from noma_train.sweeps import NO_POLICY, REPORTED_EPISODES, Planner, Point, PointPlan, Runner, Sweep
from noma_train.training import ALGORITHMS

_OWN_OF_TASKS = ("best-classical", "task-learner")
_CENTRAL = "it is a central controller, and the benchmark takes only distributed ones"
_NOT_FOR_TUNING = "These are the evaluation episodes, so do not tune on them; use --validation."
_ENTRIES, _CURVES = "entries", "learning-curves"
# The last model plays, so validation only draws the curve, on the episodes of `envs.report`.
_VALIDATION = {"validations": 10, "validation_episodes": REPORTED_EPISODES}


@dataclass(frozen=True, repr=False)
class Benchmark:
    """One agent's result, as `benchmark` returns it. `print` it for the table.

    Attributes:
        entry: What a leaderboard needs of it.
        path: The JSON file that holds the entry.
        sweep: The `Sweep` of the scenarios that were played, with all their other results.
    """

    entry: Entry
    path: Path
    sweep: Sweep

    @property
    def score(self) -> float:
        """The mean over the six scenarios, from 0 to 1. A negative score, or none, counts 0."""
        return self.entry.score.value

    @property
    def interval(self) -> tuple[float | None, float | None]:
        """The ends of the score's 95% interval. One episode gives None for both."""
        return self.entry.score.low, self.entry.score.high

    @property
    def track(self) -> str:
        """Either "RL" or "Open"."""
        return self.entry.track

    @property
    def official(self) -> bool:
        """Whether it was run by the rules. If not, printing it gives the reasons."""
        return not self.entry.unofficial

    @property
    def rows(self) -> list[Row]:
        """The sweep's. Each `difference` is from the scenario's best classical scheduler."""
        return self.sweep.rows

    @property
    def errors(self) -> dict[str, str]:
        """For each job that failed, its error and the lines of your code that raised it."""
        return self.sweep.failures

    def __str__(self) -> str:
        is_quick = not self.official and self.entry.first_seed == evaluation_seeds(1)[0]
        return entry_text(self.entry, [*self.sweep.all_notes, *[_NOT_FOR_TUNING] * is_quick])

    __repr__ = __str__


@sweeps.each_warning_once()
@running_own_code()
def benchmark(
    agent: object,
    *,
    out: str | PathLike[str] = "results/benchmark",
    name: str | None = None,
    uses: str | None = None,
    remark: str | None = None,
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
    Other values of `scenarios` to `first_seed` make the result unofficial.

    Args:
        agent: Any one agent of `sweep`, such as a function `train(envs, seed)`; "best-classical"
            or "task-learner", which are each task's own; or a dict with one for each scenario.
        out: A sweep's folder. Agents that share it share the optima, the references and the figure
            of learning curves. Give validation runs a folder of their own.
        name: Of the entry, which is written to the folder entries in `out`.
        uses: What the agent had beyond observations and rewards. That puts it on the Open track.
        remark: A sentence that stands beside its score. It does not change the track.
        scenarios: Some of the six. The others count 0.
        steps: The slots for each training run.
        seeds: The training seeds, or how many.
        episodes: How many are scored in each scenario.
        validation: Score on the validation episodes, as tuning must.
        first_seed: Score on the episodes from this seed on, in place of the evaluation episodes.
        workers: The number of local processes; by default one for each core.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        overwrite: Redo a job whose stored result has other settings, instead of refusing.
        progress: Show a progress bar.
        **options: Those of `train`, for one of our learners.

    Returns:
        A `Benchmark`. A job that fails raises no error, and is named in its `errors`.

    Example:
        >>> import noma_train
        >>> result = noma_train.benchmark("proportional-fair")  # doctest: +SKIP
        >>> round(result.score, 3), result.track  # doctest: +SKIP
        (0.793, 'Open')
    """
    first_seed = sweeps.first_scored_seed(first_seed, validation)
    folder = Path(out)
    runner = Runner(folder, workers, scheduler, overwrite, progress)
    scored, steps = evaluation_seeds(episodes, first_seed), checks.whole("steps", steps, 1)
    name, uses = checked_text("name", name), checked_text("uses", uses)
    remark = checked_text("remark", remark)
    for field in options.keys() & FIELD_NAMES:
        raise InputError(f"the benchmark's scenarios are frozen; to change {field}, use sweep")
    if "wrapper" in options:
        raise InputError("the benchmark takes no wrapper; apply yours in a training function")
    training = {"steps": steps} | _VALIDATION | options
    planner = Planner(folder, seeds, episodes, first_seed, training, model="last", entry=name)
    planned, unplayable = _plan(agent, scenarios, planner)
    plans, labels = [*planned.values()], [label for _, label in planned]
    if unused := sweeps.unused_option(options, plans):
        raise InputError(unused)

    played, results, counted = runner.run(plans, labels), {}, []
    for (scenario, label), plan in planned.items():
        if any(job.name in played.failures for job in plan.jobs):
            continue
        comparison, jobs = played.comparisons[scenario], plan.agents[label]
        if label not in comparison.records:
            unplayable[scenario] = NO_POLICY
        elif comparison[label].get("central"):
            unplayable[scenario] = _CENTRAL
        elif len(comparison.records[label]) == len(jobs):  # or it could drop its worst seeds
            results[scenario] = result_of(comparison, label, jobs, folder, [uses] if uses else [])
            counted.append((comparison, label))
    name = name or (agent if isinstance(agent, str) and agent in _OWN_OF_TASKS else labels[0])
    score, how = overall_score(counted), (len(scored), scored[0], steps)
    entry = Entry(name, score, results, unplayable, *how, versions(), remark=remark)
    entry.save(path := entry.path_in(folder / _ENTRIES))
    _write_curves(folder)
    return Benchmark(entry, path, played)


def _write_curves(folder: Path) -> None:
    """Of all the entries there that have any."""
    entries = []
    for path in sorted((folder / _ENTRIES).glob("*.json")):
        try:
            entries.append(Entry.load(path))
        except InputError as error:
            warnings.warn(f"an entry has no learning curve, since {error}", stacklevel=1)
    for name in figure_names(_CURVES):
        (folder / name).unlink(missing_ok=True)
    if learners := [x for x in entries if any(each.curves for each in x.results.values())]:
        from noma_train.benchmarking.figures import draw_learning

        write_png_and_pdf(draw_learning(learners), folder, _CURVES)


def _plan(
    agent: object, scenarios: str | Sequence[str], planner: Planner
) -> tuple[dict[tuple[str, str], PointPlan], dict[str, str]]:
    """The plans by scenario and agent's label, and why the agent cannot play the others."""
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
        label, sources = _one_agent(by_scenario[scenario], catalogue)
        try:
            (planned[scenario, label],), _ = planner.plan(
                {label: sources}, catalogue.best_classical, points, {scenario: scenario}, {}
            )
        except InputError as error:
            unplayable[scenario] = str(error)
    if not planned:
        raise InputError(next(iter(unplayable.values()), "give at least one scenario"))
    if len({len(each.agents[label]) for (_, label), each in planned.items()} - {1}) > 1:
        raise InputError("give the same number of training seeds for each scenario")
    return planned, unplayable


def _one_agent(agent: object, catalogue: Catalogue) -> tuple[str, list[Source]]:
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
    origin, learner = sources[0].origin, sources[0].policy
    if label == catalogue.best_classical and learner != label:  # it would face itself
        raise InputError(f"{label} is the benchmark's reference; give your agent another label")
    if catalogue.team and isinstance(learner, Learner):
        entry = ALGORITHMS.get(learner.name) if isinstance(learner.name, str) else None
        is_mlp = (entry and not entry.plays_each_cell) or isinstance(learner.name, type)
        if is_mlp:  # one MLP for the whole network would be a central controller
            sources = [Source(origin, dataclasses.replace(learner, policy=catalogue.team.policy))]
    return label, sources
