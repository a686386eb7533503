"""The named scenarios of the benchmark. Published scores depend on them, so they never change."""

from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import Any, TypeAlias

from noma_gym.scenario.frozen import Scenario, from_fields, with_changes
from noma_gym.scenario.table import SPECS, spec_of
from noma_gym.support import InputError, unknown_name

ScenarioLike: TypeAlias = Scenario | str | PathLike[str] | None

SCENARIOS: MappingProxyType[str, dict[str, Any]] = MappingProxyType(
    {name: fields for task in SPECS for name, fields in task.scenarios.items()}
)
# Programs loop over this with the paper's env id, so it never grows.
SUITE = MappingProxyType(
    {name: SCENARIOS[name] for name in (*spec_of({}).scenarios, "late-reports")}
)


def _from_suite(fields: dict[str, object], changes: dict[str, object]) -> Scenario:
    if "doppler_hz" in fields and changes.keys() & {"trace", "fading"}:
        # A replayed trace brings its own fading, and then the suite's Doppler does not apply.
        unfaded = from_fields(fields | {"doppler_hz": None} | changes)
        if unfaded.fading == "none":
            return unfaded
    return from_fields(with_changes(fields, changes))


def as_scenario(base: ScenarioLike = None, /, **changes: object) -> Scenario:
    """A `Scenario`, the name of one, a TOML file or None (the default), with `changes` on top."""
    if base is None:
        return from_fields(with_changes({}, changes))
    if isinstance(base, Scenario):
        return base.replace(**changes)
    if not isinstance(base, str | PathLike):
        raise InputError(f"scenario must be a Scenario, a suite name or a path, not {base!r:.60}")
    if isinstance(base, str) and base in SCENARIOS:
        return _from_suite(SCENARIOS[base], changes)
    if Path(base).suffix or Path(base).exists():
        return Scenario.load(base, **changes)
    raise unknown_name("scenario", str(base), SCENARIOS)
