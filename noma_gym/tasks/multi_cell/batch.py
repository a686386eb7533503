"""The step and the central observation of a batch of networks."""

import math
from typing import NamedTuple

import numpy as np

from noma_gym.channel import fitting_block_slots
from noma_gym.envs import (
    EpisodeBatch,
    SlotResults,
    Turn,
    compile_observation,
    compile_step,
    within_bounds,
)
from noma_gym.fairness import Quotas, serve
from noma_gym.numerics import inlined
from noma_gym.radio import RadioSettings, decibels, member_rates, powers_and_order
from noma_gym.scenario import Scenario
from noma_gym.support import InputError
from noma_gym.tasks.multi_cell.channel import NetworkSnr
from noma_gym.tasks.multi_cell.frame import NetworkSnapshot
from noma_gym.tasks.multi_cell.masks import CellMasks, network_quotas
from noma_gym.tasks.multi_cell.patterns import interfered, setting_gains
from noma_gym.tasks.multi_cell.stats import NetworkStats
from noma_gym.tasks.multi_cell.task import SNR_RANGE_DB, MultiCell, count_cell_actions

_OBSERVED_PER_OCTAVE = 10 * math.log10(2) / SNR_RANGE_DB


class LastSlot(NamedTuple):
    """What each cell did, with one row for each episode. At the start, all were silent."""

    settings: np.ndarray  # (batch, cells) 0 for silence, or 1 + the level's index
    groups: np.ndarray  # (batch, cells) 0 in a silent cell
    snr: np.ndarray  # (batch, cells, users) with interference, linear
    rates: np.ndarray  # (batch, cells, members) bps/Hz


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


@inlined
def _is_valid(own: tuple, turn: Turn, actions: np.ndarray) -> bool:
    valid, n_levels = True, len(own[0]) - 1
    for action in actions:
        valid &= 0 <= action <= n_levels * len(turn.quotas.sizes)
    return valid


@inlined
def _play(own: tuple, turn: Turn, actions: np.ndarray) -> float:
    gains, plain_last, plain_radio, ranking, work = own
    radio, last, row = RadioSettings(*plain_radio), LastSlot(*plain_last), turn.row
    settings, groups = last.settings[row], last.groups[row]
    for cell, action in enumerate(actions):
        level, groups[cell] = divmod(action - 1, len(turn.quotas.sizes)) if action else (-1, 0)
        settings[cell] = level + 1
    utility = 0.0
    for cell, group in enumerate(groups):
        heard, rates = last.snr[row, cell], last.rates[row, cell]
        _hear(gains, settings, cell, turn.now[cell], heard)
        rates[:] = 0
        if settings[cell]:
            utility += member_rates(radio, heard, group, ranking, work, rates)
            serve(turn.quotas, turn.counts[cell * len(heard) :], group)
    return utility


@inlined
def _show(own: tuple, turn: Turn, out: np.ndarray) -> int:
    n_levels, settings, groups = own
    snr, (n_cells, n_users), at = turn.now, turn.now.shape[:2], 0
    for cell in range(n_cells):
        for user in range(n_users):
            for count in range(cell, cell + n_cells):
                site = count - n_cells * (count >= n_cells)
                octaves = np.log2(np.float64(snr[cell, user, site]))
                out[at] = within_bounds(_OBSERVED_PER_OCTAVE * octaves) * turn.running
                at += 1
    served = out[at + n_cells : at + n_cells + len(turn.counts)]
    served[:] = 0
    for cell, setting in enumerate(settings[turn.row]):
        out[at + cell] = setting / n_levels
        if setting:
            serve(turn.quotas, served[cell * n_users :], groups[turn.row, cell])
    return at + n_cells + len(served)


_advance, _observe = compile_step(_is_valid, _play), compile_observation(_show)


class NetworkBatch(EpisodeBatch):
    """Arrays by user list the users cell by cell. An `outcome` has a row for each cell.

    `snr_db` is (size, cells, users, sites), at full power.
    """

    task = MultiCell()
    stats_class = NetworkStats

    def __init__(self, scenario: Scenario, size: int) -> None:
        n_cells, n_users = scenario.n_cells, scenario.n_users
        block_slots = fitting_block_slots(scenario, size * n_cells * n_users * n_cells)
        super().__init__(scenario, size, _Source(scenario, size, block_slots))
        self.action_shape, self._quotas = (n_cells,), network_quotas(scenario)
        self.counts = np.zeros((size, n_cells * n_users), np.int64)
        self._masks, self._gains = CellMasks(scenario), setting_gains(scenario)
        n_members = self.quotas.members.shape[1]
        self.last = LastSlot(
            np.zeros((size, n_cells), np.int64),
            np.zeros((size, n_cells), np.int64),
            np.zeros((size, n_cells, n_users)),
            np.zeros((size, n_cells, n_members)),
        )

    def _bind(self) -> None:
        super()._bind()
        n_members = self.quotas.members.shape[1]
        scratch = np.zeros(n_members, np.int64), np.zeros((4, n_members))
        radio = tuple(self.scenario.radio_settings())
        self._for_play = self._gains, tuple(self.last), radio, *scratch

    @property
    def quotas(self) -> Quotas:
        return self._quotas

    def _start(self, rows: np.ndarray) -> None:
        self.last.settings[rows] = self.last.groups[rows] = self.last.rates[rows] = 0
        self.last.snr[rows] = 1

    def _advance(self, actions: np.ndarray, result: np.ndarray) -> int:
        return _advance(*self._for_stepping, self._block.snr, self._for_play, actions, result)

    def _write_observations(self, observations: np.ndarray, shares: np.ndarray) -> None:
        own = len(self._gains) - 1, self.last.settings, self.last.groups
        _observe(*self._for_observing, self._block.snr, own, observations, shares)

    def bad_action(self, action: object) -> InputError:
        return InputError(
            f"action {action!s:.60} must be {self.scenario.n_cells} whole numbers, one for each "
            f"cell, from 0 for silence to {count_cell_actions(self.scenario) - 1}"
        )

    def action_masks(self) -> np.ndarray:
        """(size, cells x a cell's actions), as sb3-contrib lays out those of a MultiDiscrete."""
        self._begin_read()
        return self._masks.of_actions(self.counts, self.slots).reshape(self.size, -1)

    def outcome(self) -> SlotResults:
        rates = self.last.rates.reshape(self.last.groups.size, 1, -1).copy()
        is_silent = (self.last.settings == 0).reshape(-1, 1, 1).repeat(rates.shape[2], axis=2)
        return SlotResults(
            self.last.groups.reshape(-1, 1).copy(), rates.sum(axis=2), rates, is_silent
        )

    def slot_metrics(self) -> np.ndarray:
        """Each cell's fraction of full power."""
        return self._gains[self.last.settings]

    def _member_users(self) -> np.ndarray:
        members = self.quotas.members[self.last.groups.ravel()]
        return np.where(self.last.settings.reshape(-1, 1), members, self.scenario.n_users)

    def members(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        scenario, last = self.scenario, self.last
        heard = last.snr.reshape(last.groups.size, -1)
        powers, order = powers_and_order(scenario.radio_settings(), heard, last.groups.ravel())
        levels_db = np.array([np.nan, *scenario.power_levels_db])[last.settings, None]
        by_user = {
            "snr_db": decibels(np.einsum("bcuc->bcu", self._played(self._block.snr))),
            "cell": np.arange(scenario.n_cells)[:, None],
            "level_db": levels_db,
            "sinr_db": np.where(np.isnan(levels_db), np.nan, decibels(last.snr)),
        }
        for name, values in by_user.items():
            by_user[name] = np.broadcast_to(values, last.snr.shape).reshape(self.size, -1)
        return by_user, {"power_fraction": powers, "decoding_order": order}

    def snapshot(self, row: int) -> NetworkSnapshot:
        settings, rates = self.last.settings[row].copy(), self._rates_by_user(self.outcome())[row]
        return NetworkSnapshot(**self.ledger(row), settings=settings, rates=rates)
