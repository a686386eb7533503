"""From whatever the user passed to labelled agents, each with its training seeds."""

import dataclasses
import inspect
import os
import re
import sys
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeGuard

from noma_agents.classical import Agent
from noma_agents.registry import ALL_NAMES, catalogue_of
from noma_gym import InputError, Scenario
from noma_gym.scenario import ScenarioLike, as_scenario
from noma_gym.support import import_named, unknown_name
from noma_train.comparison.saved_policy import POLICY_RECORD, SavedPolicy
from noma_train.comparison.specs import parse_scheduler, parse_spec, split_label
from noma_train.protocol import with_part
from noma_train.training import LEARNERS, RECORD, Run


@dataclass(frozen=True)
class Learner:
    """An algorithm or a training function that a sweep has yet to run, and its own settings."""

    name: str | type | Callable[..., object]
    options: dict[str, object]
    policy: str | None = None  # if its name gives none

    @property
    def is_function(self) -> bool:
        return not isinstance(self.name, str | type)


@dataclass(frozen=True)
class Source:
    """One policy: a scheduler's name, a `Run`, a `SavedPolicy`, a model's `Path`, a `Learner` or
    the user's object. `load_player` makes it ready for a scenario."""

    origin: str
    policy: object


def find_agents(agents: object, *, can_train: bool = False) -> dict[str, list[Source]]:
    """Runs that differ only in their seed join one agent, as do agents that share a label."""
    labelled: list[tuple[str | None, object]]
    if isinstance(agents, Mapping):
        labelled = [
            (str(label), item) for label, items in agents.items() for item in _listed(items)
        ]
    else:
        labelled = [
            split_label(item) if isinstance(item, str) else (None, item) for item in _listed(agents)
        ]
    groups: dict[tuple[str, Hashable], list[Source]] = {}
    for label, item in labelled:
        for source in _sources(item, can_train):
            key = (label, None) if label else _own_label(source)
            groups.setdefault(key, []).append(source)

    found: dict[str, list[Source]] = {}
    for (label, _), sources in groups.items():
        _refuse_repeats(label, sources)
        is_shared = sum(label == other for other, _ in groups) > 1
        name = f"{label} ({sources[0].origin})" if is_shared else label
        found[f"{name} #{len(found) + 1}" if name in found else name] = sources
    return found


def sources_of(found: dict[str, list[Source]]) -> list[Source]:
    return [source for group in found.values() for source in group]


def default_reference(found: dict[str, list[Source]], scenario: Scenario) -> str:
    """The task's own. If it has none, the first agent that is one fixed policy."""
    catalogue = catalogue_of(scenario)
    fixed = (
        label
        for label, (first, *others) in found.items()
        if not others and not isinstance(first.policy, Learner)
    )
    return catalogue.reference or next(fixed, catalogue.baselines[0])


def with_reference(
    found: dict[str, list[Source]], reference: str
) -> tuple[dict[str, list[Source]], str]:
    """The agents with the reference among them, and its label."""
    if reference not in found:
        (label, sources), *others = find_agents([reference]).items()
        if others:
            raise InputError(f"the reference must be one policy, but {reference} holds several")
        origins = [source.origin for source in sources]
        if origins != [source.origin for source in found.get(label, sources)]:
            label = reference  # the short label belongs to another agent
        found, reference = found | {label: sources}, label
    if len(found[reference]) > 1:
        raise InputError(f"the reference must be one policy, but {reference} has several seeds")
    return found, reference


def scenario_for(
    sources: Sequence[Source], scenario: ScenarioLike, fields: dict[str, object]
) -> Scenario:
    """`scenario` with `fields` on top. If none is given, it is that of the run folders."""
    policies = (each.policy for each in sources)
    trained_on = [each.scenario for each in policies if isinstance(each, Run | SavedPolicy)]
    if scenario is None and trained_on and not fields.keys() & {"trace", "performance"}:
        if len(set(trained_on)) > 1:
            raise InputError("the runs were trained on different scenarios; name one to score on")
        scenario = trained_on[0]
        if scenario.trace_part == "train":
            fields = {"trace_part": None} | fields
    return as_scenario(scenario, **fields)


def held_out_part(sources: Sequence[Source], scenario: Scenario) -> Scenario:
    """All agents play a recording's evaluation part as soon as one of them may be trained."""
    are_classical = all(isinstance(each.policy, str | Agent) for each in sources)
    return scenario if are_classical else with_part(scenario, "eval")


def one_agent(
    agent: object, scenario: ScenarioLike, fields: dict[str, object]
) -> tuple[Source, Scenario]:
    """One policy of any kind that `compare` takes, and the scenario that `compare` would choose."""
    sources = sources_of(find_agents(agent))
    if len(sources) != 1:
        origins = ", ".join(source.origin for source in sources) or "none"
        raise InputError(f"this takes one policy, and got {origins}; use compare for several")
    return sources[0], held_out_part(sources, scenario_for(sources, scenario, fields))


def _listed(items: object) -> list[object]:
    if isinstance(items, Iterable) and not isinstance(items, str) and not hasattr(items, "predict"):
        return list(items)
    return [items]


def _sources(item: object, can_train: bool) -> list[Source]:
    if isinstance(item, Run):
        return [Source(str(item.folder), item)]
    if isinstance(item, str) and parse_scheduler(item):
        return [Source(item, item)]
    learner = parse_spec(item, LEARNERS) if isinstance(item, str) else None
    if can_train and (to_train := Learner(*learner) if learner else _own_learner(item)):
        return [Source(getattr(item, "__name__", str(item)), to_train)]
    if not isinstance(item, str | os.PathLike):
        return [Source(getattr(item, "__name__", type(item).__name__), item)]
    text, path = os.fspath(item), Path(item)
    if text and path.is_dir():
        return _trained_in(path)
    if path.suffix.lower() == ".zip":
        return [Source(text, path)]
    if learner:
        raise InputError(
            f"{text} has to be trained first: run `noma-gym train {learner[0]}` and give its run "
            "folder, or use `noma-gym sweep`"
        )
    if text.partition(":")[0].endswith(".py"):
        raise InputError(f"give {text} as module:name, such as my_code:Policy for my_code.py")
    if path.is_file() or "/" in text or "\\" in text:
        raise InputError(f"there is no run folder or .zip model at {text}; check the path")
    if ":" in text:
        return [Source(text, import_named(text))]
    mend = unknown_name("agent", text.partition("(")[0], (*ALL_NAMES, *LEARNERS * can_train))
    raise InputError(f"{mend} (A run folder, a .zip model or module:name works too.)")


def _trained_in(folder: Path) -> list[Source]:
    """The run or the job that is this folder, or else all that are below it."""
    loaders: dict[str, Callable[[Path], object]]
    loaders = {RECORD: Run.load, POLICY_RECORD: SavedPolicy.load}
    records = [folder / name for name in loaders if (folder / name).exists()]
    records = records or sorted(path for name in loaders for path in folder.rglob(name))
    if not records:
        raise InputError(
            f"{folder} holds no run folder and no saved policy; make one with `noma-gym train`"
        )
    return [Source(str(each.parent), loaders[each.name](each.parent)) for each in records]


def _own_learner(item: object) -> Learner | None:
    """For a training function or an SB3 subclass, or "module:name" with options in brackets."""
    kind = item
    options: dict[str, object] = {}
    if isinstance(item, str) and (named := re.match(r"\s*([\w.]+:[\w.]+)\s*(\(|$)", item)):
        if named[1].partition(":")[0].endswith(".py") or Path(named[1]).exists():
            return None
        kind, (_, options) = import_named(named[1]), parse_spec(item, [named[1]]) or ("", {})
    sb3 = sys.modules.get("stable_baselines3.common.base_class")  # any subclass has imported it
    if sb3 and isinstance(kind, type) and issubclass(kind, sb3.BaseAlgorithm):
        return Learner(kind, options)
    return Learner(kind, options) if _is_training_function(kind) else None


def _is_training_function(item: object) -> TypeGuard[Callable[..., object]]:
    """Its second parameter is `seed`, which tells it from a function that makes a policy."""
    if not (inspect.isfunction(item) or inspect.ismethod(item) or isinstance(item, partial)):
        return False
    parameters = inspect.signature(item).parameters
    if list(parameters)[1:2] != ["seed"]:
        return False
    return next(iter(parameters)) == "envs" or parameters["seed"].default is inspect.Parameter.empty


def _own_label(source: Source) -> tuple[str, Hashable]:
    """The label, and what has to be equal for two sources to count as seeds of one learner."""
    if isinstance(run := source.policy, Run):
        recipe = dataclasses.replace(run.settings, seed=0, validations=0, validation_episodes=0)
        return run.settings.label, (repr(recipe), run.scenario)
    if isinstance(saved := source.policy, SavedPolicy):
        return saved.name, (repr(saved.settings), saved.scenario)
    is_named = isinstance(source.policy, str | Path | Learner)
    return source.origin, None if is_named else id(source.policy)


def _refuse_repeats(label: str, sources: list[Source]) -> None:
    """A policy counted twice would narrow the interval over training seeds."""
    seen: dict[Hashable, Source] = {}
    for source in sources:
        policy = source.policy
        identity: Hashable = policy if isinstance(policy, str) else id(policy)
        if isinstance(policy, Run):
            identity = (_own_label(source), policy.settings.seed)
        elif isinstance(policy, SavedPolicy):
            identity = (_own_label(source), policy.seed)
        elif isinstance(policy, Path):
            identity = policy.resolve()
        if (first := seen.setdefault(identity, source)) is not source:
            raise InputError(
                f"{label} has the same policy or training seed twice, in {first.origin} and "
                f"{source.origin}; give it once, or label them apart, as in a=... b=..."
            )
