"""From the arguments of a sweep to its jobs. Everything is checked before any job starts."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from noma_agents import AGENT_NAMES, make_agent
from noma_gym import InputError, Scenario
from noma_gym.scenario import as_scenario
from noma_gym.support import unknown_name
from noma_train.comparison import parse_scheduler, split_label
from noma_train.protocol import evaluation_seeds, with_part
from noma_train.sweeps.jobs import Job
from noma_train.training import LEARNERS, require_training, resolve_settings


@dataclass(frozen=True)
class Contest:
    """The jobs of one scenario."""

    name: str
    optima: Job
    entrants: dict[str, list[Job]]

    @property
    def jobs(self) -> list[Job]:
        return [self.optima, *(job for jobs in self.entrants.values() for job in jobs)]


def _folder_name(label: str) -> str:
    return re.sub(r"[^\w=-]+", "_", label).strip("_")[:100] or "_"


def _by_label(kind: str, pairs: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    folders = [_folder_name(label).lower() for label, _ in pairs]
    for (label, _), folder in zip(pairs, folders, strict=True):
        if folders.count(folder) > 1:
            raise InputError(
                f"two {kind} are both called {label!r}; give it once, or label them apart"
            )
    if not pairs:
        raise InputError(f"a sweep needs {kind}; give at least one")
    return dict(pairs)


def name_scenarios(scenarios: Any, fields: dict[str, Any]) -> dict[str, Scenario]:
    if isinstance(scenarios, Mapping):
        pairs = [(str(name), item) for name, item in scenarios.items()]
    else:
        is_many = isinstance(scenarios, Iterable) and not isinstance(scenarios, str)
        items = scenarios if is_many else [scenarios]
        pairs = [
            (f"scenario-{index}" if isinstance(item, Scenario) else PurePath(str(item)).stem, item)
            for index, item in enumerate(items)
        ]
    return {
        name: as_scenario(item, **fields) for name, item in _by_label("scenarios", pairs).items()
    }


def name_agents(
    agents: Sequence[str] | Mapping[str, str], reference: str
) -> tuple[dict[str, str], str]:
    """Specs by label, and the reference's label."""
    if isinstance(agents, Mapping):
        split: list[Any] = [(str(label), str(spec)) for label, spec in agents.items()]
    else:
        split = [
            split_label(str(each)) for each in ([agents] if isinstance(agents, str) else agents)
        ]
    named = _by_label("agents", [(label or spec, spec) for label, spec in split])
    if reference not in named:
        label, spec = split_label(reference)
        reference = label or spec
        named = _by_label("agents", [*named.items(), (reference, spec)])
    for spec in named.values():
        if spec not in LEARNERS and parse_scheduler(spec) is None:
            mend = unknown_name("agent", spec, (*AGENT_NAMES, *LEARNERS))
            raise InputError(f"{mend} (Run folders, models and module:name are for compare.)")
    if named[reference] in LEARNERS:
        raise InputError(f"the reference must be a classical scheduler, unlike {reference}")
    return named, reference


def plan_contest(
    name: str,
    scenario: Scenario,
    agents: dict[str, str],
    seeds: Sequence[int],
    episodes: int,
    options: dict[str, Any],
) -> Contest:
    trained_on = scored_on = scenario
    if any(spec in LEARNERS for spec in agents.values()):
        require_training()
        trained_on, scored_on = with_part(scenario, "train"), with_part(scenario, "eval")
    for option in options.keys() & {"seed", "algorithm", "policy"}:
        raise InputError(f"a sweep takes no {option}; its agents and seeds say what to train")
    resolve_settings(scenario, "ppo", **options)  # a misspelt option fails with no learner too
    held_out = evaluation_seeds(episodes)
    top, entrants = _folder_name(name), {}
    for label, spec in agents.items():
        folder = f"{top}/{_folder_name(label)}"
        if scheduler := parse_scheduler(spec):
            make_agent(scheduler[0], scored_on, **scheduler[1])
            entrants[label] = [Job(folder, scored_on, held_out, spec)]
            continue
        from noma_train.training import checked_keywords

        recipes = [resolve_settings(trained_on, spec, seed=seed, **options) for seed in seeds]
        checked_keywords(recipes[0])
        entrants[label] = [
            Job(f"{folder}/seed-{each.seed}", scored_on, held_out, None, each, trained_on)
            for each in recipes
        ]
    # The dot keeps this apart from every agent's folder.
    return Contest(name, Job(f"{top}/optima.lp", scored_on, held_out), entrants)
