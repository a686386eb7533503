"""What a reader should know before quoting a comparison's figures."""

import inspect
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from noma_agents.playing import Policy
from noma_gym import Scenario
from noma_gym.envs import scenario_of
from noma_gym.scenario import differing_fields, recording, usable_slots
from noma_gym.tasks import task_of
from noma_train.comparison.holdings import Holdings
from noma_train.protocol import evaluation_seeds, optimum_values, seen_in_training
from noma_train.training import Run, Wrap, wrapper_name

SEEN_SAMPLES = "It is scored on samples of the recording that it was trained on."
FACTORY_SAW_SAMPLES = (
    "While it was made, it played samples of the recording that it is scored on. To train, use "
    "env.unwrapped.scenario.replace(trace_part='train')."
)
LOOKS_AHEAD = (
    "It steps a copy of the env, which carries the episode's true future. No real scheduler "
    "could reach this score."
)
STALE_GLOBAL = (
    "A global variable of its module keeps part of an env that is not in the scored episode. If it "
    "reads that, it sees stale values; make the policy from the env that compare gives a factory."
)
TO_WRAP = (
    "To be scored through a wrapper, pass it to compare as wrapper=, or keep the wrapped env as "
    "the policy's attribute env."
)
REWARD_IGNORED = "A wrapper changes its reward or utility, but the score rests on the env's own."
FLAT_ACTIONS = "Each of its actions is one number, which is taken to be that of FlatAction."
_NO_SCORE = "The optimum is not above 0, so there is no score."
_OWN_UTILITY = " If the utility can be negative, shift it upwards."
_UNMET_QUOTAS = " Even the best policy misses quotas here, and pays more than it earns."
_RESOLVED_EPISODES, _RESOLVED_SLOTS = 10, 100_000
_ROUNDING = 1e-5
_IF_IT_USES = "If it uses the model in its module: "


def differences(first: Scenario, second: Scenario) -> str:
    """Scoring on another part of a recording is the rule, so that does not count."""
    return ", ".join(differing_fields(first, second, ignored=["trace_part"]))


def comparison_notes(
    scenario: Scenario,
    seeds: Sequence[int],
    optima: np.ndarray | None,
    played: Mapping[str, Mapping[str, np.ndarray]],
) -> list[str]:
    """`played` has each agent's results by name, as (seeds, episodes, ...)."""
    notes = [*_scenario_notes(scenario, len(seeds)), *play_notes(scenario, seeds, optima, played)]
    notes += _missing_result_notes(scenario, played)
    if seeds != evaluation_seeds(len(seeds)):
        notes.append(f"These episodes start at seed {seeds[0]}, not at the fixed evaluation seeds.")
    return notes


def play_notes(
    scenario: Scenario,
    seeds: Sequence[int],
    optima: np.ndarray | None,
    played: Mapping[str, Mapping[str, np.ndarray]],
) -> list[str]:
    """Those that one episode needs too."""
    notes = list(scenario.caveats)
    if optima is not None:
        if optima.sum() <= 0:
            is_own = scenario.performance is not None or scenario.problem is not None
            cause = _OWN_UTILITY if is_own else _UNMET_QUOTAS
            notes.append(_NO_SCORE + cause * bool(optima.sum() < 0))
        notes += _low_penalty_notes(scenario, seeds, optima)
    return [*notes, *_empty_slot_notes(scenario, played)]


def _scenario_notes(scenario: Scenario, n_episodes: int) -> list[str]:
    notes = list(scenario.notes)
    owed_nothing = (scenario.quotas.lower == 0) & (np.array(scenario.min_share) > 0)
    if owed_nothing.any():
        notes.append(
            f"In {scenario.fairness_window:,} slots, the min_share of {owed_nothing.sum()} of the "
            f"{scenario.n_users} users rounds down to no slot at all, so a scheduler can meet its "
            "quotas without serving them."
        )
    if recording(scenario) is not None:
        n_apart = len(usable_slots(scenario)) // scenario.horizon
        if n_apart < n_episodes:
            notes.append(
                f"The recording has room for {n_apart:,} separate episode{'s' * (n_apart > 1)}, so "
                f"these {n_episodes:,} overlap. The intervals describe this recording alone, and "
                "are too narrow for any claim about others."
            )
    return notes


def _low_penalty_notes(
    scenario: Scenario, seeds: Sequence[int], optima: np.ndarray
) -> Iterator[str]:
    """The penalty is too low if the optimum would earn less with the task's usual one."""
    task = task_of(scenario)
    named = task.scenarios[task.default_scenario] if task.default_scenario else {}
    usual = named.get("penalty", scenario.max_performance)
    if not isinstance(usual, int | float) or scenario.penalty >= usual:
        return
    count = min(_RESOLVED_EPISODES, 1 + _RESOLVED_SLOTS // scenario.horizon)
    strict = optimum_values(scenario.replace(penalty=usual), seeds[:count])
    if strict is not None and (optima[:count] - strict > _ROUNDING * np.abs(strict)).any():
        yield (
            f"A penalty of {scenario.penalty:g} is too low to enforce the quotas: the optimum "
            "itself breaks them and pays, so a high score does not mean that they were met. The "
            f"usual penalty is {usual:g}."
        )


def _empty_slot_notes(
    scenario: Scenario, played: Mapping[str, Mapping[str, np.ndarray]]
) -> Iterator[str]:
    """A share counts time, whatever the rate."""
    counts = []
    for label, results in played.items():
        met = np.equal(results["violation_slots"], 0)
        is_starved = (results["shares"] > 0) & (results["user_rates"] == 0)
        for metric in (each for each in task_of(scenario).metrics if each.per_user):
            is_starved &= ~np.isnan(results.get(metric.name, 0))  # that user had nothing to send
        if n_starved := (met & is_starved.any(axis=-1)).sum():
            counts.append(f"{label} {n_starved:,} of {met.sum():,}")
    if counts and scenario.performance is None:
        yield (
            "Meeting the quotas does not mean that every user got data. Episodes that met them "
            f"while a user's slots all carried nothing: {', '.join(counts)}."
        )


def _missing_result_notes(
    scenario: Scenario, played: Mapping[str, Mapping[str, np.ndarray]]
) -> Iterator[str]:
    headings: dict[str, list[str]] = defaultdict(list)  # by the episodes that lack them
    for metric in (each for each in task_of(scenario).metrics if not each.per_user):
        labels: dict[str, list[str]] = defaultdict(list)
        for label, results in played.items():
            if (missing := np.isnan(results.get(metric.name, 0))).any():
                labels[f"{missing.sum():,} of {missing.size:,} episodes"].append(label)
        for count, some in labels.items():
            whose = f" of {', '.join(some)}" * (len(some) < len(played))
            headings[f"{count}{whose} had {metric.missing}"].append(f'"{metric.heading}"')
    for episodes, names in headings.items():
        yield f"{episodes}, and so do not count in {' or '.join(names)}."


def run_notes(run: Run, scenario: Scenario, model: str, wrap: Wrap | None) -> list[str]:
    notes = []
    if wrap and run.settings.wrapper not in (None, wrapper_name(wrap)):
        notes.append("The wrapper that it was trained through is applied on top of the one given.")
    if model == "best" and run.curve and run.best["steps"] == 0:
        notes.append(f"With seed {run.settings.seed}, the best model is the untrained one.")
    if not run.finished:
        notes.append(f"Training stopped at {run.steps_done:,} of {run.settings.steps:,} steps.")
    return notes + training_notes(run.scenario, scenario)


def training_notes(trained_on: Scenario | None, scenario: Scenario) -> list[str]:
    """For a model. `trained_on` is None if it does not say."""
    if trained_on is None:
        unknown = "It does not record whether it was trained on the samples that it is scored on."
        return [] if recording(scenario) is None else [unknown]
    notes = []
    if names := differences(trained_on, scenario):
        notes.append(f"It was trained on a scenario that differs in {names}.")
    if seen_in_training(trained_on, scenario):
        notes.append(SEEN_SAMPLES)
    return notes


def scenario_behind(held: object) -> Scenario | None:
    with suppress(Exception):  # it may be another library's env, or its processes may have ended
        return scenario_of(held)
    return None


def own_policy_notes(policy: Policy, held: Holdings, scenario: Scenario) -> list[str]:
    notes = []
    made_for = [each for each in map(scenario_behind, held.envs) if each is not None]
    if made_for and all(differences(each, scenario) for each in made_for):
        names = differences(made_for[0], scenario)
        notes.append(f"It holds a scenario that differs in {names} from the one that it plays.")
    for found, opening in ((held.envs, ""), (held.module_envs, _IF_IT_USES)):
        trained_on = (scenario_behind(each) for each in found if hasattr(each, "step_wait"))
        if any(each and seen_in_training(each, scenario) for each in trained_on):
            notes.append(opening + SEEN_SAMPLES)
            break
    parameters = inspect.signature(policy.predict).parameters
    if callable(getattr(policy, "reset", None)) and not {"episode_start", "state"} & {*parameters}:
        notes.append(
            "Its reset method is never called, so what it remembers carries over between "
            "episodes. Give predict the parameter episode_start to learn when one begins."
        )
    return notes
