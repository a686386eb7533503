"""The paper's task: the scheduler knows the channel, so a set earns the value that was observed."""

import numpy as np

from noma_gym.channel import Block, make_source
from noma_gym.envs import (
    CURSOR,
    LAST_GROUP,
    SLOT,
    EpisodeBatch,
    SlotResults,
    close_slot,
    within_bounds,
    write_ledger,
    write_result,
)
from noma_gym.fairness import Quotas, serve
from noma_gym.numerics import compiled_in_place
from noma_gym.radio import earn
from noma_gym.scenario import Scenario
from noma_gym.tasks.temporal_fair.frame import ValueSnapshot
from noma_gym.tasks.temporal_fair.task import TemporalFair


@compiled_in_place
def play_slot(
    plain_quotas: tuple,
    clocks: np.ndarray,
    counts: np.ndarray,  # (size, n) c_i
    violations: np.ndarray,  # (size,) V_(t-1)
    user_violations: np.ndarray,
    prices: tuple[float, float],  # the penalty, and 1 / M
    performance: np.ndarray,  # (size, slots, m) R_tj, drawn a block of slots ahead
    actions: np.ndarray,  # (size,) j
    result: np.ndarray,
) -> int:
    """The equations of `NomaEnv.step`, for each running episode of a batch."""
    quotas, n_exhausted = Quotas(*plain_quotas), 0
    for row, action in enumerate(actions):
        if clocks[SLOT, row] < quotas.horizon and not 0 <= action < len(quotas.sizes):
            return -1 - row
    for row, action in enumerate(actions):
        utility = cost = 0.0
        if clocks[SLOT, row] < quotas.horizon:
            utility = performance[row, clocks[CURSOR, row], action]
            serve(quotas, counts[row], action)
            cost = close_slot(quotas, row, clocks, counts[row], violations, user_violations)
            clocks[LAST_GROUP, row] = action
            n_exhausted += clocks[CURSOR, row] == performance.shape[1]
        write_result(result, row, utility, cost, *prices)
    return n_exhausted


@compiled_in_place
def observe_slot(
    plain_quotas: tuple,
    clocks: np.ndarray,
    counts: np.ndarray,
    performance: np.ndarray,
    inverse_scale: float,
    observations: np.ndarray,
    shares: np.ndarray,
) -> None:
    """The next slot's R_tj / M, or zeros after the end, and then the ledger."""
    quotas, m = Quotas(*plain_quotas), performance.shape[2]
    for row in range(len(observations)):
        values, out = performance[row, clocks[CURSOR, row]], observations[row]
        if clocks[SLOT, row] < quotas.horizon:
            for group in range(m):
                out[group] = within_bounds(values[group] * inverse_scale)
        else:
            out[:] = 0
        write_ledger(quotas, clocks[SLOT, row], counts[row], out[m:], shares[row])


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
) -> SlotResults:
    """What `groups` (batch, slots) earn from index `steps` (batch,) of a block on."""
    places = (0,) * quotas.members.shape[1]
    utility, rates = np.empty(groups.shape), np.empty((*groups.shape, len(places)))
    earn(quotas.sizes, block.performance, block.splits, steps, groups, places, utility, rates)
    return SlotResults(groups, utility, rates, np.zeros(rates.shape, bool))


class ExactBatch(EpisodeBatch):
    task = TemporalFair()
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
        """(size, 1, m, members) how members divide this slot's values, or empty if equally."""
        self._begin_read()
        splits = self._block.splits
        return self._now(splits)[:, None] if splits.size else splits

    def _advance(self, actions: np.ndarray, result: np.ndarray) -> int:
        return play_slot(*self._for_stepping, self._block.performance, actions, result)

    def _write_observations(self, observations: np.ndarray, shares: np.ndarray) -> None:
        performance = self._block.performance
        observe_slot(*self._for_observing, performance, self._inverse_scale, observations, shares)

    def outcome(self) -> SlotResults:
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
