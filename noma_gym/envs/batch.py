"""A batch of episodes: the state and the step behind the single, vector and SB3 environments."""

from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from noma_gym.channel import make_source
from noma_gym.envs.observation import layout_of, write_observations
from noma_gym.fairness import Prover, Quotas, action_masks, serve, violation
from noma_gym.numerics import compiled_in_place
from noma_gym.scenario import Scenario
from noma_gym.support import InputError

REWARD, UTILITY, COST = range(3)
_SLOT, _CURSOR, _LAST_ACTION = range(3)


@compiled_in_place
def _advance(
    quotas: Quotas,
    penalty: float,
    inverse_scale: float,
    block: np.ndarray,
    clocks: np.ndarray,
    counts: np.ndarray,
    violations: np.ndarray,
    actions: np.ndarray,
    outcome: np.ndarray,
) -> int:
    """Play one slot in every running cell. Return how many need a new block; -1 refuses."""
    slots, cursors = clocks[_SLOT], clocks[_CURSOR]
    for row in range(len(actions)):
        if slots[row] < quotas.horizon and not 0 <= actions[row] < block.shape[2]:
            return -1
    n_exhausted = 0
    for row in range(len(actions)):
        utility, cost = 0.0, 0.0
        if slots[row] < quotas.horizon:
            utility = block[row, cursors[row], actions[row]]
            serve(quotas, counts[row], actions[row])
            slots[row] += 1
            clocks[_LAST_ACTION, row] = actions[row]
            before, violations[row] = violations[row], violation(quotas, counts[row], slots[row])
            cost = violations[row] - before
            if slots[row] < quotas.horizon:
                cursors[row] += 1
                n_exhausted += cursors[row] == block.shape[1]
        outcome[REWARD, row] = (utility - penalty * cost) * inverse_scale
        outcome[UTILITY, row], outcome[COST, row] = utility, cost
    return n_exhausted


class EpisodeBatch:
    """`batch` independent episodes of one scenario. A cell rests from its end until its reset."""

    def __init__(self, scenario: Scenario, batch: int) -> None:
        self.scenario, self.size = scenario, batch
        self.layout = layout_of(scenario)
        self.source = make_source(scenario, batch)
        self.keys = np.zeros(batch, np.uint64)
        self.counts = np.zeros((batch, scenario.n_users), np.int64)
        self.started = False
        self._clocks = np.zeros((3, batch), np.int64)
        self._clocks[_SLOT] = scenario.horizon
        self._violations = np.zeros(batch)
        self._inverse_scale = 1 / scenario.max_performance
        self._prover: Prover | None = None
        self._block = np.zeros(
            (batch, self.source.block_slots, len(scenario.virtual_users)),
            np.float32 if scenario.performance is None else np.float64,
        )

    @property
    def slots(self) -> np.ndarray:
        """(batch,) slots played so far."""
        return self._clocks[_SLOT]

    @property
    def last_actions(self) -> np.ndarray:
        """(batch,) the virtual user served last, or -1 at the start."""
        return self._clocks[_LAST_ACTION]

    @property
    def ended(self) -> np.ndarray:
        return self._clocks[_SLOT] == self.scenario.horizon

    @property
    def performance(self) -> np.ndarray:
        """(batch, m) this slot's values in bps/Hz; zeros after the end."""
        self.require_started()
        current = self._block[np.arange(self.size), self._clocks[_CURSOR]]
        return np.where(self.ended[:, None], 0.0, current.astype(np.float64))

    def require_started(self) -> None:
        if not self.started:
            raise ResetNeeded("there is no episode yet; call reset() first")

    def reset(self, rows: np.ndarray, keys: list[int]) -> None:
        self.started = True
        self.keys[rows] = np.array(keys, np.uint64)
        self.source.start(rows, self.keys[rows])
        self.counts[rows] = self._violations[rows] = self._clocks[_SLOT, rows] = 0
        self._clocks[_LAST_ACTION, rows] = -1
        self._draw_blocks(rows)

    def _draw_blocks(self, rows: np.ndarray) -> None:
        block = self.source.draw(rows, self.slots[rows])
        if len(rows) == self.size:
            self._block = block
        else:
            self._block[rows] = block
        self._clocks[_CURSOR, rows] = 0

    def step(self, actions: np.ndarray) -> np.ndarray:
        """Play int64 `actions` (batch,). Return (3, batch), indexed by REWARD, UTILITY and COST."""
        scenario, outcome = self.scenario, np.empty((3, self.size))
        n_exhausted = _advance(
            scenario.quotas,
            scenario.penalty,
            self._inverse_scale,
            self._block,
            self._clocks,
            self.counts,
            self._violations,
            actions,
            outcome,
        )
        if n_exhausted < 0:
            raise self.bad_action(actions[(actions < 0) | (actions >= self._block.shape[2])][0])
        if n_exhausted:
            self._draw_blocks(np.flatnonzero(self._clocks[_CURSOR] == self.source.block_slots))
        return outcome

    def bad_action(self, action: Any) -> InputError:
        return InputError(
            f"action {action!s:.60} is not an index into virtual_users; "
            f"give a whole number from 0 to {len(self.scenario.virtual_users) - 1}"
        )

    def checked_actions(self, actions: Any) -> np.ndarray:
        """`actions` as `step` takes them."""
        given = np.asarray(actions)
        if given.size != self.size:
            raise InputError(f"got {given.size} actions; give one for each of {self.size} cell(s)")
        if given.dtype.kind not in "iu":
            raise self.bad_action(repr(given.reshape(-1)[:1].tolist()[0]))
        return given.reshape(-1).astype(np.int64)

    def observe(self) -> tuple[np.ndarray, np.ndarray]:
        """New arrays of the observations (batch, size) and the running shares (batch, n)."""
        observations = np.empty((self.size, self.layout.time_left.stop), np.float32)
        shares = np.empty(self.counts.shape)
        write_observations(
            self.scenario.quotas,
            self._inverse_scale,
            self._block,
            self._clocks[_CURSOR],
            self._clocks[_SLOT],
            self.counts,
            observations,
            shares,
        )
        return observations, shares

    def action_masks(self) -> np.ndarray:
        self.require_started()
        if self._prover is None:
            self._prover = Prover(self.scenario.quotas, self.scenario.membership, self.size)
        return action_masks(self.scenario.quotas, self._prover, self.counts, self.slots)
