"""The paper's task: the scheduler knows the channel, so a set earns the value that was observed."""

import numpy as np

from noma_gym.channel import Block, make_source
from noma_gym.envs import (
    CURSOR,
    EpisodeBatch,
    SlotResults,
    Turn,
    compile_observation,
    compile_step,
    within_bounds,
)
from noma_gym.fairness import Quotas, serve
from noma_gym.numerics import compiled_in_place, inlined
from noma_gym.radio import earn
from noma_gym.scenario import Scenario
from noma_gym.tasks.temporal_fair.frame import ValueSnapshot
from noma_gym.tasks.temporal_fair.task import TemporalFair


@inlined
def _is_valid(own: tuple, turn: Turn, group: int) -> bool:
    return 0 <= group < len(turn.now)


@inlined
def _play(own: tuple, turn: Turn, group: int) -> float:
    serve(turn.quotas, turn.counts, group)
    turn.last_groups[turn.row] = group
    return turn.now[group]


@inlined
def _show(inverse_scale: float, turn: Turn, out: np.ndarray) -> int:
    if turn.running:
        for group in range(len(turn.now)):
            out[group] = within_bounds(turn.now[group] * inverse_scale)
    else:
        out[:] = 0
    return len(turn.now)


_advance, _observe = compile_step(_is_valid, _play), compile_observation(_show)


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
    seats = (0,) * quotas.members.shape[1]
    utility, rates = np.empty(groups.shape), np.empty((*groups.shape, len(seats)))
    earn(quotas.sizes, block.performance, block.splits, steps, groups, seats, utility, rates)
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
        """(size, 1, m, seats) how members divide this slot's values, or empty if equally."""
        self._begin_read()
        splits = self._block.splits
        return self._now(splits)[:, None] if splits.size else splits

    def _advance(self, actions: np.ndarray, result: np.ndarray) -> int:
        return _advance(*self._accounts, self._block.performance, (), actions, result)

    def _write_observations(self, observations: np.ndarray, shares: np.ndarray) -> None:
        _observe(*self._books, self._block.performance, self._inverse_scale, observations, shares)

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
