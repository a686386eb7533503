"""The named scenarios of the benchmark. Published scores depend on them, so they never change."""

from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import Any, TypeAlias

from noma_gym.scenario.declarations import LATE_REPORTS
from noma_gym.scenario.frozen import Scenario, from_fields
from noma_gym.support import InputError, unknown_name

ScenarioLike: TypeAlias = Scenario | str | PathLike[str] | None

_ALONE = tuple((user,) for user in range(5))

SUITE: MappingProxyType[str, dict[str, Any]] = MappingProxyType(
    {
        "default": {},
        "uneven": {"min_share": (0.1, 0.1, 0.4, 0.3, 0.1)},
        "tight": {"min_share": 0.38},
        "upper-bounds": {"min_share": 0.1, "max_share": 0.35},
        "heterogeneous": {
            "virtual_users": (*_ALONE, (0, 1), (0, 2), (1, 2), (2, 3)),
            "min_share": 0.25,
        },
        "lte": {"rate": "lte"},
        "mobile": {"mobility": "random-walk"},
        "uplink": {"link": "uplink"},
        "20-users": {"n_users": 20},
        "20-slots": {"horizon": 20},
        "20-slot-windows": {"fairness_window": 20},
        "pedestrian": {"doppler_hz": 5},
        "low-snr": {"mean_snr_db": (-26, -23, -20, -17, -14)},
        "late-reports": {"doppler_hz": 30, **LATE_REPORTS},
    }
)


def _from_suite(fields: dict[str, Any], changes: dict[str, Any]) -> Scenario:
    if "doppler_hz" in fields and changes.keys() & {"trace", "fading"}:
        # A replayed trace brings its own fading, and then the suite's Doppler does not apply.
        unfaded = from_fields(fields | {"doppler_hz": None} | changes)
        if unfaded.fading == "none":
            return unfaded
    return from_fields(fields | changes)


def as_scenario(base: ScenarioLike = None, /, **changes: Any) -> Scenario:
    """A `Scenario`, a suite name, a TOML file or None (the default), with `changes` on top."""
    if base is None:
        return from_fields(changes)
    if isinstance(base, Scenario):
        return base.replace(**changes)
    if not isinstance(base, str | PathLike):
        raise InputError(f"scenario must be a Scenario, a suite name or a path, not {base!r:.60}")
    if isinstance(base, str) and base in SUITE:
        return _from_suite(SUITE[base], changes)
    if Path(base).suffix or Path(base).exists():
        return Scenario.load(base, **changes)
    raise unknown_name("scenario", str(base), SUITE)
