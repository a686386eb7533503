"""The paper's task: the scheduler knows the channel, so a set earns the value that was observed."""

import numpy as np

from noma_gym.channel import Block, make_source
from noma_gym.envs import (
    CURSOR,
    LAST_GROUP,
    SLOT,
    EpisodeBatch,
    Outcome,
    close_slot,
    within_bounds,
    write_ledger,
    write_result,
)
from noma_gym.fairness import Quotas, serve
from noma_gym.numerics import compiled_in_place
from noma_gym.radio import decibels, earn, powers_and_order
from noma_gym.scenario import Scenario
from noma_gym.tasks.temporal_fair.frame import ValueSnapshot


@compiled_in_place
def _advance(
    plain_quotas: tuple,
    penalty: float,
    inverse_scale: float,
    block: np.ndarray,
    clocks: np.ndarray,
    counts: np.ndarray,
    violations: np.ndarray,
    actions: np.ndarray,
    result: np.ndarray,
) -> int:
    quotas = Quotas(*plain_quotas)
    for row in range(len(actions)):
        if clocks[SLOT, row] < quotas.horizon and not 0 <= actions[row] < block.shape[2]:
            return -1 - row
    n_exhausted = 0
    for row in range(len(actions)):
        utility, cost = 0.0, 0.0
        if clocks[SLOT, row] < quotas.horizon:
            utility = block[row, clocks[CURSOR, row], actions[row]]
            serve(quotas, counts[row], actions[row])
            clocks[LAST_GROUP, row] = actions[row]
            cost = close_slot(quotas, clocks, row, counts[row], violations)
            n_exhausted += clocks[CURSOR, row] == block.shape[1]
        write_result(result, row, utility, cost, penalty, inverse_scale)
    return n_exhausted


@compiled_in_place
def _write_observations(
    plain_quotas: tuple,
    inverse_scale: float,
    block: np.ndarray,
    clocks: np.ndarray,
    counts: np.ndarray,
    out: np.ndarray,
    shares: np.ndarray,
) -> None:
    quotas, m = Quotas(*plain_quotas), block.shape[2]
    for row in range(len(out)):
        slot, observation = clocks[SLOT, row], out[row]
        if slot < quotas.horizon:
            performance = block[row, clocks[CURSOR, row]]
            for group in range(m):
                observation[group] = within_bounds(performance[group] * inverse_scale)
        else:
            for group in range(m):
                observation[group] = 0
        write_ledger(quotas, slot, counts[row], observation[m:], shares[row])


@compiled_in_place
def _observe_values(values: np.ndarray, inverse_scale: float, out: np.ndarray) -> None:
    for index in range(len(out)):
        out[index] = within_bounds(values[index] * inverse_scale)


def observed_performance(block: np.ndarray, inverse_scale: float) -> np.ndarray:
    """The `performance` slice of the observations of a whole block."""
    out = np.empty(block.shape, np.float32)
    _observe_values(block.ravel(), inverse_scale, out.reshape(-1))
    return out


def outcome_in_block(
    quotas: Quotas, block: Block, steps: np.ndarray, groups: np.ndarray
) -> Outcome:
    """What `groups` (batch, slots) earn from index `steps` (batch,) of a block on."""
    n_seats = quotas.members.shape[1]
    utility, rates = earn(quotas.sizes, block.performance, block.splits, steps, groups, n_seats)
    return Outcome(groups, utility, rates, np.zeros(rates.shape, bool))


class ExactBatch(EpisodeBatch):
    _before_block: Block | None = None

    def __init__(self, scenario: Scenario, size: int) -> None:
        super().__init__(scenario, size, make_source(scenario, size))

    def _draw_blocks(self, rows: np.ndarray) -> None:
        if self._before_block is not None:  # the slot just played may be the old block's last
            for kept, old in zip(self._before_block, self._block, strict=True):
                kept[rows] = old[rows, -1:]
        super()._draw_blocks(rows)
        if self._before_block is None:
            self._before_block = Block(*(np.zeros_like(each[:, :1]) for each in self._block))

    def _played_block(self) -> Block:
        """The slot just played, as a block of one slot."""
        rows, cursors = np.arange(self.size), self._played_cursors
        played = Block(*(a[rows, cursors, None] if a.size else a[:, :1] for a in self._block))
        if self._before_block is not None:
            is_before = (self._clocks[CURSOR] == 0) & ~self.ended
            for values, before in zip(played, self._before_block, strict=True):
                values[is_before] = before[is_before]
        return played

    @property
    def performance(self) -> np.ndarray:
        """(size, m) this slot's values in bps/Hz; zeros after the end."""
        self._begin_read()
        current = self._now(self._block.performance).astype(np.float64)
        return np.where(self.ended[:, None], 0.0, current)

    @property
    def splits(self) -> np.ndarray:
        """(size, 1, m, seats) how members divide this slot's values, or empty if equally."""
        self._begin_read()
        splits = self._block.splits
        return self._now(splits)[:, None] if splits.size else splits

    @property
    def snr_db(self) -> np.ndarray | None:
        self._begin_read()
        return decibels(self._now(self._block.snr)) if self._block.snr.size else None

    def _advance(self, actions: np.ndarray, result: np.ndarray) -> int:
        return _advance(
            tuple(self.scenario.quotas),
            self.scenario.penalty,
            self._inverse_scale,
            self._block.performance,
            self._clocks,
            self.counts,
            self._violations,
            actions,
            result,
        )

    def _write_observations(self, observations: np.ndarray, shares: np.ndarray) -> None:
        _write_observations(
            tuple(self.scenario.quotas),
            self._inverse_scale,
            self._block.performance,
            self._clocks,
            self.counts,
            observations,
            shares,
        )

    def outcome(self) -> Outcome:
        groups = self.last_groups[:, None].copy()
        return outcome_in_block(self.scenario.quotas, self._block, self._played_cursors, groups)

    @property
    def user_rates(self) -> np.ndarray:
        self._begin_read()
        groups, first = np.maximum(self.last_groups, 0)[:, None], np.zeros(self.size, np.int64)
        outcome = outcome_in_block(self.scenario.quotas, self._played_block(), first, groups)
        return self._rates_by_user(outcome)

    def snapshot(self, row: int) -> ValueSnapshot:
        performance = None if self.ended[row] else self.performance[row]
        return ValueSnapshot(**self.ledger(row), performance=performance)

    def members(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        if not self._block.snr.size:
            return {}, {}
        snr = self._block.snr[np.arange(self.size), self._played_cursors]
        powers, order = powers_and_order(self.scenario.radio_settings(), snr, self.last_groups)
        return {"snr_db": decibels(snr)}, {"power_fraction": powers, "decoding_order": order}
