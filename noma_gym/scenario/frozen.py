"""`Scenario`: the declared fields, checked, completed and frozen."""

import warnings
from collections.abc import Collection, Mapping
from functools import cached_property
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np

from noma_gym.fairness import (
    VirtualUsers,
    feasible_quotas,
    member_table,
    membership_matrix,
    rounded_quotas,
)
from noma_gym.radio import LINKS, POWER_RULES, RadioSettings, linear, noise_dbm
from noma_gym.scenario.declaring import fields_class
from noma_gym.scenario.documenting import documented
from noma_gym.scenario.files import read_fields, write_scenario
from noma_gym.scenario.plain import changed_fields, plain, sha256
from noma_gym.scenario.problem import note_other_problem, problem_name, with_settings
from noma_gym.scenario.resolve import resolve_fields
from noma_gym.scenario.sampler import identifying_draws
from noma_gym.scenario.spec import TaskSpec
from noma_gym.scenario.table import DECLARATIONS, FIELD_NAMES, Fields, spec_of

_GAINS_BELOW_DB = -30
_STILL = 0.05  # of the nearest distance, which changes an SNR by under 1 dB


@documented
@fields_class
class Scenario(Fields):
    """One scheduling problem. The defaults are the paper's cell.

    A scenario is read-only. Making one checks every field, fills in those that were left at None,
    and warns of those that have no effect. Setting any of a task's own fields selects that task.
    Users count from 0. Below, each default stands in parentheses.

    Args:
        {fields}

    Raises:
        InputError: A field is unknown, out of its range, or in conflict with another.
        InfeasibleDemands: No scheduler can meet the shares.

    Example:
        >>> from noma_gym import Scenario
        >>> scenario = Scenario(n_users=3, min_share=0.4)
        >>> scenario.virtual_users
        ((0,), (1,), (2,), (0, 1), (0, 2), (1, 2))
        >>> scenario.min_share, scenario.env_id
        ((0.4, 0.4, 0.4), 'NomaTemporalFair-v0')
    """

    def __post_init__(self) -> None:
        given = {name: getattr(self, name) for name in FIELD_NAMES}
        # dataclasses.replace hands back what was inferred; it has to follow the new fields.
        given |= {name: asked for name, asked, got in self._inferred if given[name] is got}
        resolved = resolve_fields(given)
        make_quotas = feasible_quotas if spec_of(resolved).serves_sets else rounded_quotas
        resolved["quotas"] = make_quotas(
            resolved["virtual_users"],
            np.array(resolved["min_share"]),
            np.array(resolved["max_share"]),
            resolved["fairness_window"],
            resolved["horizon"],
        )
        self._settle(given, resolved)
        if completed := self.task.complete(self):
            self._settle(given, resolved | completed)
        for note in self.notes:
            warnings.warn(note, stacklevel=1)  # from one place, so that copies do not repeat it

    def _settle(self, given: Mapping[str, Any], resolved: dict[str, object]) -> None:
        inferred = tuple(
            (name, asked if asked is None else float(asked), resolved[name])
            for name, asked in given.items()
            if asked is None or (isinstance(resolved[name], tuple) and isinstance(asked, Real))
        )
        for name, value in (resolved | {"_inferred": inferred}).items():
            object.__setattr__(self, name, value)

    @property
    def notes(self) -> list[str]:
        """What was given and is probably not what was meant."""
        notes = [
            f"{name} has no effect {unmet[0].otherwise}."
            for name, declaration in DECLARATIONS.items()
            if (unmet := [need for need in declaration.needs if not need.holds(self)])
            and self.is_given(name)
            and name not in self.task.fields_in_use(self)
        ]
        if self.quotas.members.min() > 0:
            notes.append("User 0 is in none of the virtual_users; users count from 0, not from 1.")
        if isinstance(self.trace, np.ndarray) and self.trace.mean(axis=0).max() < _GAINS_BELOW_DB:
            notes.append(
                f"Every user of the trace averages below {_GAINS_BELOW_DB} dB. If these are "
                "gains, add the transmit power over the noise, as load_trace(offset_db=...) does."
            )
        return notes + self.task.notes(self)

    @property
    def caveats(self) -> list[str]:
        """What a reader of its results should know, although nothing is wrong with it."""
        caveats = self.task.caveats(self)
        # Each slot's step has a new direction, so the distance grows with the root of time.
        reach_m = self.max_speed_m_s * self.slot_s * self.horizon**0.5
        if self.mobility != "static" and reach_m < _STILL * self.inner_radius_m:
            caveats.append(
                f"The walk takes a user about {reach_m:.2g} m in an episode, so the channel hardly "
                "changes with it. Raise horizon or slot_s, or set doppler_hz for the fading that "
                "speed causes."
            )
        return caveats

    def replace(self, **changes: object) -> "Scenario":
        """A copy with some fields changed. Inferred fields are inferred again.

        Args:
            **changes: Fields, or a problem's settings under names such as "problem.price".

        Returns:
            The new scenario.
        """
        return from_fields(with_changes(self.given_fields(), changes)) if changes else self

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data, with a SHA-256 for a recording or for a sampler's draws.

        Most optional fields appear only where they are in use, so that a new field leaves stored
        results equal to the scenarios that they were made from.

        Returns:
            A dict by field name, which JSON can hold.
        """
        table = self._plain_fields()
        if callable(self.performance):
            table["performance_sha256"] = sha256(identifying_draws(self))
        return table

    def _plain_fields(self) -> dict[str, Any]:
        unused = {n: each.default for n, each in DECLARATIONS.items() if not each.always_stored}
        unused["fairness_window"] = self.horizon
        if not self.is_given("transmit_power_dbm"):
            unused["transmit_power_dbm"] = self.transmit_power_dbm
        values = {name: plain(getattr(self, name)) for name in FIELD_NAMES}
        return {n: v for n, v in values.items() if n not in unused or v != plain(unused[n])}

    @classmethod
    def load(cls, path: str | PathLike[str], **changes: object) -> "Scenario":
        """Read a scenario file.

        Args:
            path: A TOML file. The paths in it are relative to it.
            **changes: Fields that override those of the file.

        Returns:
            The scenario.
        """
        return from_fields(with_changes(read_fields(path), changes))

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the fields that differ from the defaults, so that `load` gives an equal scenario.

        Args:
            path: The TOML file. Any recording goes beside it as .npy.
            overwrite: Whether files may be replaced.
        """
        write_scenario(self, path, overwrite=overwrite)

    @cached_property
    def task(self) -> TaskSpec[Fields]:
        """The kind of problem, which follows from the fields that are set."""
        return spec_of(vars(self))

    @property
    def env_id(self) -> str:
        """The Gymnasium environment that plays this scenario."""
        return self.task.env_id

    @property
    def membership(self) -> np.ndarray:
        """(m, n) with 1 where virtual user j holds user i."""
        return membership_matrix(self.virtual_users, self.n_users)

    @cached_property
    def servable_sets(self) -> VirtualUsers:
        """The virtual users, followed by any subsets that a failed transmission can leave."""
        return self.task.servable_sets(self)

    @cached_property
    def servable_members(self) -> np.ndarray:
        """(servable sets, largest set) their users, padded with n."""
        sets = self.servable_sets
        is_listed = len(sets) == len(self.virtual_users)
        members = self.quotas.members if is_listed else member_table(sets, self.n_users)
        members.setflags(write=False)
        return members

    @cached_property
    def max_set_performance(self) -> float:
        """The most that one set can carry, in bps/Hz, whatever the unit of the utility."""
        return self.task.max_set_performance(self)

    @property
    def noise_dbm(self) -> float:
        """The noise power in the whole band."""
        return noise_dbm(self.bandwidth_hz, self.noise_figure_db)

    def radio_settings(self) -> RadioSettings:
        """The numbers that the radio needs, for the servable sets."""
        return RadioSettings(
            members=self.servable_members.copy(),
            sizes=(self.servable_members < self.n_users).sum(axis=1, dtype=np.uint32),
            link=LINKS.index(self.link),
            power=POWER_RULES.index(self.power),
            power_ratio=self.power_ratio,
            power_decay=self.power_decay,
            sic_residual=self.sic_residual,
            cqi_thresholds=linear(self.cqi_thresholds_db if self.rate == "lte" else ()),
            max_rate=self.max_rate or np.inf,
            max_performance=self.max_set_performance,
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scenario):
            return NotImplemented
        same_sampler = not callable(self.performance) or self.performance == other.performance
        return same_sampler and self._plain_fields() == other._plain_fields()

    def __hash__(self) -> int:
        return hash((self.virtual_users, self.min_share, self.max_share, self.horizon))

    def __repr__(self) -> str:
        shown = {name: repr(value) for name, value in changed_fields(self).items()}
        shown |= {} if self.problem is None else {"problem": problem_name(self.problem)}
        return f"Scenario({', '.join(map('='.join, shown.items()))})"

    def __reduce__(self) -> tuple[object, ...]:
        return from_fields, (self.given_fields(),)

    def __deepcopy__(self, memo: dict[int, object]) -> "Scenario":
        return self


def with_changes(fields: Mapping[str, object], changes: Mapping[str, object]) -> dict[str, object]:
    """A change to the Doppler replaces the old one, in whichever form each is given.

    A name such as `problem.price` changes a setting of the problem.
    """
    settings = {
        n.removeprefix("problem."): v for n, v in changes.items() if n.startswith("problem.")
    }
    changes = {name: value for name, value in changes.items() if not name.startswith("problem.")}
    note_other_problem(fields.get("problem"), changes.get("problem"))
    if settings:
        changes["problem"] = with_settings(changes.get("problem", fields.get("problem")), settings)
    replaced: tuple[str, ...] = ()
    if changes.get("speed_km_h") is not None:
        replaced = ("doppler_hz",)
    elif "doppler_hz" in changes:
        replaced = ("speed_km_h", "carrier_hz")
    return {**{name: value for name, value in fields.items() if name not in replaced}, **changes}


def from_fields(fields: Mapping[str, Any]) -> Scenario:
    """Pickles call this, so that a scenario is checked and completed again when it is loaded."""
    return Scenario(**fields)


def differing_fields(
    first: Scenario | Mapping[str, object],
    second: Scenario | Mapping[str, object],
    ignored: Collection[str] = (),
) -> list[str]:
    """The names that differ between two scenarios, or two nested tables of plain data."""
    ours, theirs = (
        each if isinstance(each, Mapping) else each.to_dict() for each in (first, second)
    )
    names = []
    for name in {**ours, **theirs}:
        one, other = ours.get(name), theirs.get(name)
        if name not in DECLARATIONS and isinstance(one, Mapping) and isinstance(other, Mapping):
            names += differing_fields(one, other, ignored)
        elif one != other and name not in ignored:
            names.append(name.removesuffix("_sha256"))
    return list(dict.fromkeys(names))
