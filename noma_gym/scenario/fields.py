"""The fields of a scenario."""

import dataclasses
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from os import PathLike
from typing import Any, cast

import numpy as np

from noma_gym.fairness import Quotas, VirtualUsers, feasible_quotas, membership_matrix
from noma_gym.radio import CQI_THRESHOLDS_DB, link_budget
from noma_gym.scenario.discrete import DiscretePerformance
from noma_gym.scenario.resolve import resolve
from noma_gym.support import unknown_name

# The default of a field that follows from the others. It has its declared type once constructed.
_INFER = cast(Any, None)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Scenario:
    """One scheduling problem. The defaults are the paper's cell; docs/scenarios.md has the rest.

    Construction checks every field, fills in those left at None, and raises `InfeasibleDemands`
    if no scheduler can meet the shares. Users count from 0.
    """

    # Who can be served, and how often
    n_users: int = _INFER  # 5
    max_active: int = _INFER  # 2
    virtual_users: VirtualUsers = _INFER  # every set of 1 to max_active users
    min_share: Any = _INFER  # 1 / n_users
    max_share: Any = 1.0
    horizon: int = 1000
    penalty: float = _INFER  # max_performance

    # The radio
    link: str = "downlink"
    rate: str = "shannon"
    max_rate: float | None = 6.0
    cqi_thresholds_db: tuple[float, ...] = CQI_THRESHOLDS_DB
    bandwidth_hz: float = 10e6
    slot_s: float = 1e-3

    # The channel
    placement: str = "radius"
    inner_radius_m: float = 20.0
    outer_radius_m: float = 100.0
    shadowing_db: float = 8.0
    edge_snr_db: float = 10.0
    mean_snr_db: Any = None
    mobility: str = "static"
    min_speed_m_s: float = 1.0
    max_speed_m_s: float = 10.0
    fading: str = _INFER  # "rayleigh", but "none" when a trace replays exactly
    doppler_hz: float | None = None

    # Recorded channels, and utilities of your own
    trace: Any = None
    trace_mode: str | None = None
    trace_period_s: float | None = None
    trace_part: str = _INFER  # "all"
    train_fraction: float = 0.7
    performance: Any = None
    max_performance: float = _INFER

    quotas: Quotas = field(init=False)
    _inferred: Mapping[str, tuple[Any, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        given = {name: getattr(self, name) for name in FIELD_NAMES}
        # dataclasses.replace hands back what was inferred; it has to follow the new fields.
        given |= {
            name: asked for name, (asked, got) in self._inferred.items() if given[name] is got
        }
        resolved = resolve(given)
        inferred = {
            name: (asked if asked is None else float(asked), resolved[name])
            for name, asked in given.items()
            if asked is None or (isinstance(resolved[name], tuple) and isinstance(asked, Real))
        }
        lower, upper = np.array(resolved["min_share"]), np.array(resolved["max_share"])
        quotas = feasible_quotas(resolved["virtual_users"], lower, upper, resolved["horizon"])
        for name, value in (resolved | {"_inferred": inferred, "quotas": quotas}).items():
            object.__setattr__(self, name, value)

    def given_fields(self) -> dict[str, Any]:
        """The fields as they were asked for: None where inferred, one number for all users."""
        asked = {name: value for name, (value, _) in self._inferred.items()}
        return {name: getattr(self, name) for name in FIELD_NAMES} | asked

    def replace(self, **changes: Any) -> "Scenario":
        """A copy with some fields changed. Inferred fields are inferred again."""
        return from_fields(self.given_fields() | changes) if changes else self

    def to_dict(self) -> dict[str, Any]:
        """Every field as plain data. Recordings appear as their shape and SHA-256."""
        return {name: _plain(getattr(self, name)) for name in FIELD_NAMES}

    @classmethod
    def load(cls, path: str | PathLike[str], **changes: Any) -> "Scenario":
        """Read a TOML scenario file; `changes` override its fields."""
        from noma_gym.scenario.files import read_fields

        return from_fields(read_fields(path) | changes)

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write a TOML scenario file, with any recording beside it as .npy."""
        from noma_gym.scenario.files import write_scenario

        write_scenario(self, path, overwrite=overwrite)

    @property
    def membership(self) -> np.ndarray:
        """(m, n) with 1 where virtual user j holds user i."""
        return membership_matrix(self.virtual_users, self.n_users)

    @property
    def noise_dbm(self) -> float:
        return link_budget.noise_dbm(self.bandwidth_hz)

    @property
    def transmit_power_dbm(self) -> float:
        """The power that gives `edge_snr_db` at the outer radius, before shadowing."""
        edge_loss_db = float(link_budget.path_loss_db(self.outer_radius_m))
        return self.edge_snr_db + edge_loss_db + self.noise_dbm

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scenario):
            return NotImplemented
        same_sampler = not callable(self.performance) or self.performance == other.performance
        return same_sampler and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.virtual_users, self.min_share, self.max_share, self.horizon))

    def __repr__(self) -> str:
        shown = (f"{name}={value!r}" for name, value in changed_fields(self).items())
        return f"Scenario({', '.join(shown)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return from_fields, (self.given_fields(),)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Scenario":
        return self


FIELD_NAMES = tuple(
    each.name for each in dataclasses.fields(Scenario) if each.name not in ("quotas", "_inferred")
)


def from_fields(fields: Mapping[str, Any]) -> Scenario:
    """Like `Scenario(**fields)`, but a misspelt name gets a suggestion."""
    for name in fields:
        if name not in FIELD_NAMES:
            raise unknown_name("scenario field", name, FIELD_NAMES)
    return Scenario(**fields)


def changed_fields(scenario: Scenario) -> dict[str, Any]:
    """The given fields that differ from their defaults, as plain data."""
    given = {name: _plain(value) for name, value in scenario.given_fields().items()}
    return {n: value for n, value in given.items() if value != _plain(getattr(Scenario, n))}


def _plain(value: Any) -> Any:
    value = getattr(value, "snr_db", value)
    if isinstance(value, np.ndarray):
        digest = hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()
        return {"shape": list(value.shape), "sha256": digest}
    if isinstance(value, DiscretePerformance):
        return {"values": value.values.tolist(), "probabilities": value.probabilities.tolist()}
    if callable(value):
        return f"{value.__module__}:{getattr(value, '__qualname__', type(value).__qualname__)}"
    return [_plain(item) for item in value] if isinstance(value, tuple) else value
