"""The fields of a network of cells."""

import math
from types import MappingProxyType, SimpleNamespace

import numpy as np

from noma_gym.radio import MAX_SNR_DB
from noma_gym.scenario.declaring import (
    Inferred,
    Needs,
    Numbers,
    added_group,
    fields_class,
    increasing,
    number,
    whole,
)
from noma_gym.scenario.shared import SharedFields
from noma_gym.scenario.spec import TaskSpec
from noma_gym.support import InputError, checks

_MAX_PATTERNS, _MAX_SLOT_VALUES = 4096, 2**24
_EDGE_SNR_DB = 30
_DEFAULTS: dict[str, object] = {
    "power_levels_db": (-20.0, -10.0, 0.0),
    "backhaul_delay_slots": 5,
    "backhaul_step_db": 1.0,
}
# It leaves n_cells open, so that a mean_snr_db on top can bring any number.
_THREE_CELLS = {"edge_snr_db": _EDGE_SNR_DB, "doppler_hz": 30, **_DEFAULTS}
_ON_A_GRID = Needs(lambda s: s.mean_snr_db is None, "beside mean_snr_db, which replaces the grid")
_declare = added_group("Several cells")


@fields_class
class NetworkFields(SharedFields):
    # fmt: off
    n_cells: Inferred[int] = _declare(
        None, "Sites of a grid that wraps around: 3, 4 or 7 (3).", whole(1, 12))
    site_distance_m: Inferred[float] = _declare(
        None, "Distance between neighbouring sites (sqrt(3) x outer_radius_m).", number(0.001, 1e9),
        _ON_A_GRID)
    power_levels_db: Numbers = _declare(
        None, "What a cell may send at, against full power (-20,-10,0).", increasing(1, 63, 100))
    backhaul_delay_slots: Inferred[int] = _declare(
        None, "How late a cell learns of the others; 0 is at once (5).", whole(0, 1000))
    backhaul_step_db: Inferred[float] = _declare(
        None, "SNRs on the backhaul are rounded to a multiple of this; 0 is off (1).",
        number(0, 60))
    # fmt: on


def _fixed_network(given: object, n_cells: int | None) -> np.ndarray:
    cells = list(given) if checks.is_sequence(given) else []
    form = "mean_snr_db of several cells must have the shape (cells, users, sites)"
    if not cells or not all(map(checks.is_sequence, cells)):
        raise InputError(f"{form}: each user's mean SNR from each site")
    tables = [checks.table("a cell of mean_snr_db", x, "users x sites", MAX_SNR_DB) for x in cells]
    if any(each.shape != (len(tables[0]), len(tables)) for each in tables):
        raise InputError(f"{form}, with as many sites as cells and as many users in each cell")
    if n_cells not in (None, len(tables)):
        raise InputError(
            f"mean_snr_db has {len(tables)} cells, but n_cells is {n_cells}; drop that"
        )
    return np.array(tables, np.float64)


def _check_grid(fields: SimpleNamespace) -> None:
    if fields.n_cells not in (3, 4, 7):
        raise InputError(
            "n_cells must be 3, 4 or 7 on the grid; for another layout, give mean_snr_db of shape "
            "(cells, users, sites)"
        )
    # Otherwise hardly a place in the ring may be nearest to its own site, and drops never end.
    if fields.site_distance_m < fields.outer_radius_m:
        raise InputError("site_distance_m must be at least outer_radius_m")
    if fields.site_distance_m < 2 * fields.inner_radius_m:
        raise InputError("site_distance_m must be at least twice inner_radius_m")


def _check_size(fields: SimpleNamespace) -> None:
    n_patterns = (1 + len(fields.power_levels_db)) ** fields.n_cells
    if n_patterns > _MAX_PATTERNS:
        raise InputError(
            f"{fields.n_cells} cells have {n_patterns:,} patterns of levels and silence, and the "
            f"optimum takes {_MAX_PATTERNS:,}; list fewer power_levels_db, or lower n_cells"
        )
    if (count := n_patterns * fields.n_cells * len(fields.virtual_users)) > _MAX_SLOT_VALUES:
        raise InputError(
            f"patterns x cells x virtual users make {count:,} values in each slot, and the limit "
            f"is {_MAX_SLOT_VALUES:,}; list fewer power_levels_db, or lower n_users or max_active"
        )


class MultiCellSpec(TaskSpec[NetworkFields]):
    title = "several cells"
    env_id = "NomaMultiCell-v0"
    scenarios = MappingProxyType(
        {
            "three-cells": _THREE_CELLS,
            "seven-cells": _THREE_CELLS | {"n_cells": 7, "power_levels_db": (-10.0, 0.0)},
        }
    )

    fields, defaults = NetworkFields, _DEFAULTS
    refused = dict.fromkeys(
        ("performance", "trace", "distances_m", "mobility"),
        "{name} describes one cell, and says nothing of the interference between several",
    )

    def prepare(self, fields: SimpleNamespace) -> None:
        if fields.link == "uplink":
            raise InputError("several cells interfere as downlinks do; drop link")
        if fields.power_levels_db[-1] > 0:
            raise InputError("power_levels_db are against full power, so give none above 0")
        fields.network_db = None
        if fields.mean_snr_db is not None:  # the shared checks expect a number for each user
            fields.network_db = _fixed_network(fields.mean_snr_db, fields.n_cells)
            fields.n_cells, fields.mean_snr_db = len(fields.network_db), fields.network_db[0, :, 0]

    def resolve(self, fields: SimpleNamespace) -> None:
        fields.n_cells = fields.n_cells or 3
        fields.site_distance_m = fields.site_distance_m or math.sqrt(3) * fields.outer_radius_m
        if (network_db := vars(fields).pop("network_db")) is None:
            _check_grid(fields)
        else:
            fields.mean_snr_db = tuple(tuple(map(tuple, cell)) for cell in network_db.tolist())
        _check_size(fields)

    def largest_utility(self, fields: SimpleNamespace, of_a_set: float) -> float:
        return fields.n_cells * of_a_set

    def fields_in_use(self, scenario: NetworkFields) -> tuple[str, ...]:
        return ("edge_snr_db",)  # the named scenarios set it; see `notes`

    def notes(self, scenario: NetworkFields) -> list[str]:
        is_own = scenario.is_given("edge_snr_db") and scenario.edge_snr_db != _EDGE_SNR_DB
        if is_own and not _ON_A_GRID.holds(scenario):
            return [f"edge_snr_db has no effect {_ON_A_GRID.otherwise}."]
        return []

    def caveats(self, scenario: NetworkFields) -> list[str]:
        if (
            scenario.backhaul_delay_slots
            and scenario.fading != "none"
            and scenario.doppler_hz is None
        ):
            return [
                "The fading is independent from slot to slot, so what comes over the backhaul says "
                "nothing about it, however short the delay. Set doppler_hz for fading that lasts."
            ]
        return []
