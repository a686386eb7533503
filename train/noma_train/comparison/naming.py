"""What tables and reports call a scenario."""

from collections.abc import Collection
from os import PathLike
from pathlib import Path

import numpy as np

from noma_gym import SCENARIOS, Scenario
from noma_gym.scenario import as_scenario

_MAX_CHANGES = 5


def scenario_name(scenario: Scenario, given_as: object, varied: Collection[str] = ()) -> str:
    """A named scenario and the changes to it, after the user's own file or label, if any."""
    given = dict(scenario.given_fields())
    for field, stored in scenario.to_dict().items():
        if isinstance(stored, dict) and "name" in stored:  # code, as results name it
            given[field] = str(stored["name"]).removesuffix("()")

    def is_as_in(name: str, field: str) -> bool:
        if field not in SCENARIOS[name]:
            return not scenario.is_given(field)
        if field == "problem":  # a named scenario gives it as text
            return scenario.problem == as_scenario(name).problem
        held = (given[field], getattr(scenario, field))
        return any(not isinstance(v, np.ndarray) and v == SCENARIOS[name][field] for v in held)

    def fits(name: str) -> bool:
        return all(is_as_in(name, field) and field not in varied for field in SCENARIOS[name])

    label = str(given_as) if isinstance(given_as, str | PathLike) else None
    if label and Path(label).suffix.lower() == ".toml":
        label = Path(label).name
    nearest = max(filter(fits, SCENARIOS), key=lambda name: len(SCENARIOS[name]))
    base = label if label and label in SCENARIOS else nearest
    changed = [field for field in given if not is_as_in(base, field) and field not in varied]
    changes = [f"{field}={_short(given[field])}" for field in changed]
    if len(changes) > _MAX_CHANGES + 1:
        changes[_MAX_CHANGES:] = [f"and {len(changes) - _MAX_CHANGES} more fields"]
    name = ", ".join([base, *changes])
    return name if label in (None, base) else f"{label} ({name})"


def _short(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return f"{value:g}"
    return str(value).lower() if isinstance(value, int | None) else "..."
