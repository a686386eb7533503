"""The step and the central observation of a batch of networks."""

import math
from typing import NamedTuple

import numpy as np

from noma_gym.channel import fitting_block_slots
from noma_gym.envs import (
    CURSOR,
    SLOT,
    EpisodeBatch,
    Outcome,
    close_slot,
    within_bounds,
    write_ledger,
    write_result,
)
from noma_gym.fairness import Quotas, serve
from noma_gym.numerics import compiled_in_place, inlined
from noma_gym.radio import RadioSettings, decibels, member_rates, powers_and_order
from noma_gym.scenario import Scenario
from noma_gym.support import InputError
from noma_gym.tasks.multi_cell.channel import NetworkSnr
from noma_gym.tasks.multi_cell.frame import NetworkSnapshot
from noma_gym.tasks.multi_cell.masks import CellMasks, network_quotas
from noma_gym.tasks.multi_cell.patterns import interfered, setting_gains
from noma_gym.tasks.multi_cell.tally import NetworkTally
from noma_gym.tasks.multi_cell.task import SNR_RANGE_DB, count_cell_actions

_OBSERVED_PER_OCTAVE = 10 * math.log10(2) / SNR_RANGE_DB


class LastSlot(NamedTuple):
    """What each cell did, with one row for each episode. At the start, all were silent."""

    settings: np.ndarray  # (batch, cells) 0 for silence, or 1 + the level's index
    groups: np.ndarray  # (batch, cells) 0 in a silent cell
    snr: np.ndarray  # (batch, cells, users) with interference, linear
    rates: np.ndarray  # (batch, cells, seats) bps/Hz


class _Snr(NamedTuple):
    snr: np.ndarray  # (batch, slots, cells, users, sites)


class _Source(NetworkSnr):
    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> _Snr:  # type: ignore[override]
        return _Snr(super().draw(rows, first_slots))


@inlined
def _hear(
    gains: np.ndarray, settings: np.ndarray, cell: int, snr: np.ndarray, out: np.ndarray
) -> None:
    """From one cell's `snr` (users, sites) at full power to its users' SNRs under a pattern."""
    for user in range(len(out)):
        interference = 0.0
        for site in range(len(settings)):
            interference += gains[settings[site]] * snr[user, site] * (site != cell)
        out[user] = interfered(gains[settings[cell]], snr[user, cell], interference)


@compiled_in_place
def _advance(
    plain: tuple,
    block: np.ndarray,
    clocks: np.ndarray,
    counts: np.ndarray,
    violations: np.ndarray,
    actions: np.ndarray,
    result: np.ndarray,
) -> int:
    plain_quotas, plain_radio, plain_last, gains, penalty, inverse_scale, seats, work = plain
    quotas, radio, last = Quotas(*plain_quotas), RadioSettings(*plain_radio), LastSlot(*plain_last)
    (n_cells, n_users), m = block.shape[2:4], len(quotas.sizes)
    for row in range(len(actions)):
        for action in actions[row]:
            if clocks[SLOT, row] < quotas.horizon and not 0 <= action <= (len(gains) - 1) * m:
                return -1 - row
    n_exhausted = 0
    for row in range(len(actions)):
        utility, cost = 0.0, 0.0
        if clocks[SLOT, row] < quotas.horizon:
            settings, snr = last.settings[row], block[row, clocks[CURSOR, row]]
            for cell, action in enumerate(actions[row]):
                level, group = divmod(action - 1, m) if action else (-1, 0)
                settings[cell], last.groups[row, cell] = level + 1, group
            for cell in range(n_cells):
                group, heard, rates = (
                    last.groups[row, cell],
                    last.snr[row, cell],
                    last.rates[row, cell],
                )
                _hear(gains, settings, cell, snr[cell], heard)
                for seat in range(len(rates)):
                    rates[seat] = 0
                if settings[cell]:
                    utility += member_rates(radio, heard, group, seats, work, rates)
                    serve(quotas, counts[row, cell * n_users :], group)
            cost = close_slot(quotas, clocks, row, counts[row], violations)
            n_exhausted += clocks[CURSOR, row] == block.shape[1]
        write_result(result, row, utility, cost, penalty, inverse_scale)
    return n_exhausted


@compiled_in_place
def _write_observations(
    plain: tuple,
    block: np.ndarray,
    clocks: np.ndarray,
    counts: np.ndarray,
    out: np.ndarray,
    shares: np.ndarray,
) -> None:
    plain_quotas, settings, groups, n_levels = plain
    quotas, (n_cells, n_users) = Quotas(*plain_quotas), block.shape[2:4]
    for row in range(len(out)):
        slot, snr, seen, at = clocks[SLOT, row], block[row, clocks[CURSOR, row]], out[row], 0
        for cell in range(n_cells):
            for user in range(n_users):
                for turn in range(cell, cell + n_cells):
                    octaves = np.log2(
                        np.float64(snr[cell, user, turn - n_cells * (turn >= n_cells)])
                    )
                    seen[at] = within_bounds(_OBSERVED_PER_OCTAVE * octaves) * (
                        slot < quotas.horizon
                    )
                    at += 1
        served = seen[at + n_cells :]
        for user in range(n_cells * n_users):
            served[user] = 0
        for cell in range(n_cells):
            seen[at + cell], group = settings[row, cell] / n_levels, groups[row, cell]
            for seat in range(quotas.sizes[group] if settings[row, cell] else 0):
                served[cell * n_users + quotas.members[group, seat]] = 1
        write_ledger(quotas, slot, counts[row], served[n_cells * n_users :], shares[row])


class NetworkBatch(EpisodeBatch):
    """Arrays by user list the users cell by cell. An `outcome` has a row for each cell."""

    def __init__(self, scenario: Scenario, size: int) -> None:
        n_cells, n_users = scenario.n_cells, scenario.n_users
        block_slots = fitting_block_slots(scenario, size * n_cells * n_users * n_cells)
        super().__init__(scenario, size, _Source(scenario, size, block_slots))
        self.action_shape, self._quotas = (n_cells,), network_quotas(scenario)
        self.counts = np.zeros((size, n_cells * n_users), np.int64)
        self._masks, self._gains = CellMasks(scenario), setting_gains(scenario)
        n_seats = self.quotas.members.shape[1]
        self.last = last = LastSlot(
            np.zeros((size, n_cells), np.int64),
            np.zeros((size, n_cells), np.int64),
            np.ones((size, n_cells, n_users)),
            np.zeros((size, n_cells, n_seats)),
        )
        quotas, scratch = tuple(self.quotas), (np.zeros(n_seats, np.int64), np.zeros((4, n_seats)))
        prices = scenario.penalty, self._inverse_scale
        radio = tuple(scenario.radio_settings())
        self._for_steps = (quotas, radio, tuple(last), self._gains, *prices, *scratch)
        self._for_observations = (quotas, last.settings, last.groups, len(self._gains) - 1)

    @property
    def quotas(self) -> Quotas:
        return self._quotas

    def reset(self, rows: np.ndarray, keys: list[int]) -> None:
        self.last.settings[rows] = self.last.groups[rows] = self.last.rates[rows] = 0
        super().reset(rows, keys)

    def _advance(self, actions: np.ndarray, result: np.ndarray) -> int:
        ledger = self._clocks, self.counts, self._violations
        return _advance(self._for_steps, self._block.snr, *ledger, actions, result)

    def _write_observations(self, observations: np.ndarray, shares: np.ndarray) -> None:
        _write_observations(
            self._for_observations, self._block.snr, self._clocks, self.counts, observations, shares
        )

    def bad_action(self, action: object) -> InputError:
        return InputError(
            f"action {action!s:.60} must be {self.scenario.n_cells} whole numbers, one for each "
            f"cell, from 0 for silence to {count_cell_actions(self.scenario) - 1}"
        )

    def action_masks(self) -> np.ndarray:
        """(size, cells x a cell's actions), as sb3-contrib lays out those of a MultiDiscrete."""
        self._begin_read()
        return self._masks.of_actions(self.counts, self.slots).reshape(self.size, -1)

    @property
    def snr_db(self) -> np.ndarray:
        """(size, cells, users, sites) in this slot, at full power."""
        self._begin_read()
        return decibels(self._now(self._block.snr))

    def outcome(self) -> Outcome:
        rates = self.last.rates.reshape(self.last.groups.size, 1, -1).copy()
        is_silent = (self.last.settings == 0).reshape(-1, 1, 1).repeat(rates.shape[2], axis=2)
        return Outcome(self.last.groups.reshape(-1, 1).copy(), rates.sum(axis=2), rates, is_silent)

    def _by_user(self, by_seat: np.ndarray | bool, absent: float | bool) -> np.ndarray:
        n_users, groups = self.scenario.n_users, self.last.groups.ravel()
        table = np.full((len(groups), n_users + 1), absent)
        np.put_along_axis(table, self.quotas.members[groups].astype(np.intp), by_seat, axis=1)
        table[self.last.settings.ravel() == 0] = absent
        return table[:, :-1].reshape(self.size, -1)

    def members(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        scenario, last = self.scenario, self.last
        heard = last.snr.reshape(last.groups.size, -1)
        powers, order = powers_and_order(scenario.radio_settings(), heard, last.groups.ravel())
        full_power = self._block.snr[np.arange(self.size), self._played_cursors]
        levels_db = np.array([np.nan, *scenario.power_levels_db])[last.settings, None]
        by_user = {
            "snr_db": decibels(np.einsum("bcuc->bcu", full_power)),
            "cell": np.arange(scenario.n_cells)[:, None],
            "level_db": levels_db,
            "sinr_db": np.where(np.isnan(levels_db), np.nan, decibels(last.snr)),
        }
        return (
            {
                k: np.broadcast_to(v, last.snr.shape).reshape(self.size, -1)
                for k, v in by_user.items()
            },
            {"power_fraction": powers, "decoding_order": order},
        )

    def new_tally(self) -> NetworkTally:
        return NetworkTally(self.scenario, self.size)

    def snapshot(self, row: int) -> NetworkSnapshot:
        ledger = self.ledger(row)
        ledger["served"] = tuple(np.flatnonzero(self._by_user(True, absent=False)[row]).tolist())
        return NetworkSnapshot(
            **ledger,
            settings=self.last.settings[row].copy(),
            rates=self._rates_by_user(self.outcome())[row],
        )
