"""The points of a sweep: each scenario, at each combination of the varied fields' values."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import TypeAlias

import numpy as np

from noma_gym import SUITE, InputError, Scenario
from noma_gym.scenario import FIELD_NAMES, ScenarioLike, as_scenario, refuse_loose_settings
from noma_gym.support import checks, unknown_name

Value: TypeAlias = "int | float | str | list[Value] | None"
Scenarios: TypeAlias = ScenarioLike | Iterable[ScenarioLike] | Mapping[str, ScenarioLike]

ACCESS_FIELD = "max_active"  # 1 is OMA, and more is NOMA
_MAX_VARIED_FIELDS = 2


@dataclass(frozen=True)
class Point:
    """One comparison of a sweep: the name of its scenario, and the varied fields' values."""

    scenario: str
    values: dict[str, Value]

    @property
    def name(self) -> str:
        settings = (f"{field}={value_text(value)}" for field, value in self.values.items())
        return ", ".join([self.scenario, *settings])

    @property
    def coordinates(self) -> dict[str, Value]:
        return {**self.values, "scenario": self.scenario}

    def without(self, field: str) -> str:
        """The same for the points that differ only in this field, or only in "scenario"."""
        return ",".join(value_text(v) for name, v in self.coordinates.items() if name != field)

    def is_at(self, setting: str) -> bool:
        """For a setting such as "n_users=5"."""
        field, _, text = setting.partition("=")
        return value_text(self.coordinates[field]) == text


def is_field(name: object) -> bool:
    """A scenario's field, or a problem's setting, which the scenario checks."""
    return name in FIELD_NAMES or str(name).startswith("problem.")


def value_label(field: str, value: Value) -> str:
    text = value_text(value)
    return text + " (OMA)" * (field == ACCESS_FIELD and text == "1")


def check_by(by: str | None, points: Sequence[Point]) -> None:
    varied = [*points[0].values, *["scenario"] * (len({each.scenario for each in points}) > 1)]
    if by is not None and by not in varied:
        raise InputError(
            f"by takes what this sweep varies ({', '.join(varied) or 'nothing'}), unlike {by!r}; "
            "give the field's values too, as in --vary max_active=1,2 --by max_active"
        )


def value_text(value: Value) -> str:
    """10 and 10.0 are written alike, so that both find the same stored jobs."""
    if isinstance(value, list):
        return f"[{','.join(map(value_text, value))}]"
    return "none" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def folder_name(label: str) -> str:
    return re.sub(r"[^\w=-]+", "_", label).strip("_")[:100] or "_"


def _require_own_folders(kind: str, labels: Sequence[str]) -> None:
    if not labels:
        raise InputError(f"a sweep needs {kind}; give at least one")
    seen: dict[str, str] = {}
    for label in labels:
        if (folder := folder_name(label).lower()) in seen:
            raise InputError(
                f"the {kind} {seen[folder]!r} and {label!r} would share a folder; give each once, "
                "or label them apart"
            )
        seen[folder] = label


def name_scenarios(scenarios: Scenarios) -> dict[str, ScenarioLike]:
    """Each scenario as it was given, by its name."""
    if isinstance(scenarios, Mapping):
        pairs = [(str(name), item) for name, item in scenarios.items()]
    else:
        if isinstance(scenarios, str) or not isinstance(scenarios, Iterable):
            scenarios = [scenarios]
        pairs = [(_own_name(item, index), item) for index, item in enumerate(scenarios)]
    _require_own_folders("scenarios", [name for name, _ in pairs])
    return dict(pairs)


def _own_name(scenario: ScenarioLike, index: int) -> str:
    if isinstance(scenario, Scenario):
        return f"scenario-{index}"
    return "default" if scenario is None else PurePath(str(scenario)).stem


def is_whole_suite(scenarios: Mapping[str, ScenarioLike]) -> bool:
    return {item for item in scenarios.values() if isinstance(item, str)} >= SUITE.keys()


def list_points(
    scenarios: Mapping[str, ScenarioLike], vary: object, fixed: Mapping[str, object]
) -> list[Point]:
    """`fixed` holds the fields that have one value throughout the sweep."""
    vary = {} if vary is None else vary
    if not isinstance(vary, Mapping) or len(vary) > _MAX_VARIED_FIELDS:
        raise InputError(
            "vary takes one or two scenario fields with their values, such as "
            "{'edge_snr_db': [0, 10, 20]}; for more, give several scenarios"
        )
    for field, values in vary.items():
        if not is_field(field):
            for each in scenarios.values():
                problem = fixed.get("problem") or as_scenario(each).problem
                refuse_loose_settings(problem, {field: ...})
            raise unknown_name("scenario field to vary", field, FIELD_NAMES)
        if field in fixed:
            raise InputError(f"{field} is both varied and given one value; drop one of the two")
        if not checks.is_sequence(values) or not len(values):
            raise InputError(f"vary needs a list of values for {field}, not {values!r:.60}")
    axes = [[_plain(field, value) for value in values] for field, values in vary.items()]
    points = [
        Point(name, dict(zip(vary, values, strict=True)))
        for name in scenarios
        for values in itertools.product(*axes)
    ]
    _require_own_folders("points", [point.name for point in points])
    return points


def _plain(field: str, value: object) -> Value:
    """A value as it can stand in a table and in the name of a folder."""
    if field not in ("trace", "performance", "problem"):
        if checks.is_sequence(value) and isinstance(value, Iterable):
            return [_plain(field, item) for item in value]
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, int | float | str | None):
            return value
    raise InputError(
        f"vary takes numbers, text and lists, and no recordings, samplers or problems; to change "
        f"{field} in other ways, give several scenarios"
    )
