"""The step: one call of the problem's `play` for all copies, and then the usual ledger."""

import numpy as np
from gymnasium.spaces import Box

from noma_gym.envs import CURSOR, EpisodeBatch, Turn, compile_observation, compile_step, squash_db
from noma_gym.numerics import compiled_in_place, copy_into, inlined
from noma_gym.scenario import Scenario
from noma_gym.support import InputError
from noma_gym.tasks.own_problem.actions import limits, shape_of
from noma_gym.tasks.own_problem.base import writes_own
from noma_gym.tasks.own_problem.channel import ProblemSource, slot_shape
from noma_gym.tasks.own_problem.frame import ProblemSnapshot
from noma_gym.tasks.own_problem.outcome import (
    ROUNDING,
    Outcome,
    checked_outcome,
    mistake,
    real_array,
)
from noma_gym.tasks.own_problem.stats import ProblemStats
from noma_gym.tasks.own_problem.task import ProblemTask


@compiled_in_place
def _gather(
    low: np.ndarray,
    high: np.ndarray,
    clips: bool,
    clocks: np.ndarray,
    block: np.ndarray,
    actions: np.ndarray,
    channel: np.ndarray,
) -> int:
    """Clip the `actions`, and fill in this slot's `channel`. Return a bad action's row, or -1."""
    for row in range(len(actions)):
        for index, entry in enumerate(actions[row]):
            if not (np.isfinite(entry) if clips else low[index] <= entry <= high[index]):
                return row
            actions[row, index] = min(max(entry, low[index]), high[index])
        copy_into(channel[row], block[row, clocks[CURSOR, row]])
    return -1


@inlined
def _is_valid(own: tuple, turn: Turn, utility: float) -> bool:
    usage, largest = own
    valid = abs(utility) <= largest * (1 + ROUNDING)
    for part in usage[turn.row]:
        valid &= -ROUNDING <= part <= 1 + ROUNDING
    return valid


@inlined
def _count(own: tuple, turn: Turn, utility: float) -> float:
    for user, part in enumerate(own[0][turn.row]):
        turn.counts[user] += min(max(part, 0.0), 1.0)
    return utility


@inlined
def _show(own: tuple, turn: Turn, out: np.ndarray) -> int:
    for index, value in enumerate(turn.now):
        out[index] = squash_db(value) if turn.running else 0
    return len(turn.now)


# The loop gets each row's utility where other tasks hand it the action.
_advance, _observe = compile_step(_is_valid, _count), compile_observation(_show)


class ProblemBatch(EpisodeBatch):
    task, stats_class = ProblemTask(), ProblemStats
    counts: np.ndarray  # of floats, since usage may be a fraction

    def __init__(self, scenario: Scenario, size: int) -> None:
        self._space = self.task.action_space(scenario)
        super().__init__(scenario, size, ProblemSource(scenario, size))
        self.counts = np.zeros(self.counts.shape)
        self.action_shape = shape_of(self._space)
        self._channel_shape = size, *slot_shape(scenario)
        self._low, self._high = map(np.ravel, limits(self._space))
        self._kinds = "fiu" if isinstance(self._space, Box) else "iu"  # of the actions' dtype
        self._given: object = None  # what `play` last returned
        self._actions = np.broadcast_to(limits(self._space)[0], (size, *self.action_shape))

    def checked_actions(self, actions: object) -> np.ndarray:
        """Of shape (size, *action_shape). The step itself checks their values."""
        try:
            given = np.asarray(actions)
        except ValueError:
            raise self.bad_action(actions) from None
        if self.size == 1 and given.shape == self.action_shape:
            given = given[None]
        if given.shape != self._actions.shape or given.dtype.kind not in self._kinds:
            raise self.bad_action(actions)
        return given

    def bad_action(self, action: object) -> InputError:
        each = f", for each of {self.size} envs" * (self.size > 1)
        return InputError(f"action {action!s:.60} does not fit; give one of {self._space}{each}")

    def _advance(self, actions: np.ndarray, result: np.ndarray) -> int:
        scenario, low, true = self.scenario, self._low, self._block.true
        actions, channel = actions.astype(low.dtype, order="C"), np.empty(self._channel_shape)
        flat = actions.reshape(self.size, -1), channel.reshape(self.size, -1)
        if (row := _gather(low, self._high, "f" in self._kinds, self._clocks, true, *flat)) >= 0:
            return -1 - row
        given = scenario.problem.play(scenario, channel, actions)
        self._given, self._actions = given, actions
        if not self._is_plain(given):
            given = self.played()
        own = given.usage.astype(np.float64, copy=False), scenario.max_performance
        if _advance(*self._for_stepping, true, own, given.utility.astype(np.float64), result) < 0:
            self.played()  # it raises, and says what is wrong
        return 0

    def _is_plain(self, given: object) -> bool:
        """Whether the loop can take it, and check its values far sooner than NumPy."""
        return (
            type(given) is Outcome
            and type(given.utility) is type(given.usage) is np.ndarray
            and given.utility.dtype.kind in "fiub"
            and given.usage.dtype.kind in "fiub"
            and (given.utility.shape, given.usage.shape) == ((self.size,), self.counts.shape)
        )

    def _write_observations(self, observations: np.ndarray, shares: np.ndarray) -> None:
        _observe(*self._for_observing, self._block.known, (), observations, shares)

    def played(self) -> Outcome:
        """Of the slot just played, with zeros where an episode has not started."""
        if self._given is None:
            return Outcome(np.zeros(self.size), *np.zeros((2, *self.counts.shape)))
        return checked_outcome(self.scenario, "play", self._given, self.size)

    @property
    def channel(self) -> np.ndarray:
        """(size, ...) this slot's estimate."""
        self._begin_read()
        return self._now(self._block.known).reshape(self._channel_shape)

    @property
    def snr_db(self) -> np.ndarray | None:
        return None if writes_own(self.scenario.problem, "channel") else self.channel

    @property
    def user_rates(self) -> np.ndarray:
        self._begin_read()
        rates = self.played().rates
        known = np.full(self.counts.shape, np.nan) if rates is None else rates
        return np.where(self.slots[:, None] > 0, known, 0.0)

    def action_masks(self) -> np.ndarray:
        """All True, since no action is known to put a quota out of reach."""
        if isinstance(self._space, Box):
            raise InputError("the actions of this problem are a Box, which has no masks")
        return np.ones((self.size, (self._high - self._low + 1).sum()), bool)

    def details(self) -> dict[str, np.ndarray]:
        utility, usage, rates, metrics = self.played()
        of_slot = {"utility": utility, **(metrics or {})}
        columns = {"served": usage > 0, "usage": usage}
        columns |= {name: values[:, None] + 0 * usage for name, values in of_slot.items()}
        if not writes_own(self.scenario.problem, "channel"):
            columns["snr_db"] = self._played(self._block.true)
        return columns if rates is None else columns | {"rate_bps_hz": rates}

    def _member_users(self) -> np.ndarray:
        n, served = self.scenario.n_users, (self.played().usage > 0) & (self.slots[:, None] > 0)
        return np.where(served, np.arange(n), n)

    def snapshot(self, row: int) -> ProblemSnapshot:
        scenario, (utility, usage, rates, metrics) = self.scenario, self.played()
        plain = ("Usage", "", usage[row]) if rates is None else ("Rate in bps/Hz", "", rates[row])
        known = self._played(self._block.known).reshape(self._channel_shape)[row]
        pictured = scenario.problem.picture(scenario, known, self._actions[row].copy())
        title, line_name, given = pictured or plain
        grid = np.atleast_2d(real_array(scenario, "picture", "a grid", given))
        if grid.shape[1:] != (scenario.n_users,):
            what = f"returned a grid of shape {grid.shape}; make that (lines, n_users)"
            raise mistake(scenario, "picture", what)
        figures = {"utility": utility, **(metrics or {})}
        return ProblemSnapshot(
            **self.ledger(row),
            title=title,
            line_name=line_name,
            grid=grid * (self.slots[row] > 0),
            figures={name: values.item(row) for name, values in figures.items()},
        )
