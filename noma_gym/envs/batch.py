"""A batch of episodes: the ledger, clock and reward behind every environment.

Each task's subclass adds what is observed, and what an action earns.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import get_ident
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from noma_gym.channel import Stage
from noma_gym.envs.loops import CURSOR, LAST_GROUP, SLOT
from noma_gym.envs.stats import EpisodeStats, SlotResults
from noma_gym.envs.task import Task
from noma_gym.envs.watching import WATCHER, announce
from noma_gym.fairness import Prover, Quotas, action_masks, lag_and_lead, slots_left_in_window
from noma_gym.radio import decibels, powers_and_order
from noma_gym.rendering import Ledger, Snapshot
from noma_gym.scenario import Scenario
from noma_gym.support import InputError


@contextmanager
def refusing_too_many(size: int) -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise InputError(
            f"{size:,} copies of this scenario do not fit in memory ({error}); lower num_envs, or "
            "the scenario's users, sets or delays"
        ) from None


class EpisodeBatch:
    """`size` independent episodes of one scenario. Each rests from its end until its reset.

    `listener`, if set, is called with the batch after each step, and may then ask for `outcome`
    and `details`. Copies of the batch leave it behind. A `key_offset` other than 0 moves every
    seed to another episode, which keeps a learner from those that score it.
    """

    task: Task  # a subclass gives it
    listener: Callable[["EpisodeBatch"], None] | None = None
    meter: Callable[[int, np.ndarray], None] | None = None  # gets each step's slots and result
    key_offset = np.uint64(0)
    driver = 0  # the thread that last reset or stepped it
    action_shape: tuple[int, ...] = ()
    stats_class: type[EpisodeStats] = EpisodeStats
    _block: Any = None  # the named tuple that `source` draws
    _user_violations: np.ndarray | None = None  # (size, 2, n) after the last even and odd slots

    def __init__(self, scenario: Scenario, size: int, source: Stage) -> None:
        self.scenario, self.size, self.source = scenario, size, source
        self.layout = self.task.layout(scenario)
        self.keys = np.zeros(size, np.uint64)
        self.counts = np.zeros((size, scenario.n_users), np.int64)  # in the current window
        self.started = False
        self._clocks = np.zeros((3, size), np.int64)
        self._clocks[SLOT] = scenario.horizon
        self._violations = np.zeros(size)
        self._observation_size = self.layout.size
        self._inverse_scale = 1 / scenario.max_performance
        self._prover: Prover | None = None

    def _bind(self) -> None:
        """Gather what the loops of `compile_observation` and `compile_step` take first.

        A `cached_property` would give the batch a real `__dict__`, which slows a step by a tenth.
        """
        prices = self.scenario.penalty, self._inverse_scale
        self._for_observing = tuple(self.quotas), self._clocks, self.counts
        if self._user_violations is None:  # a pickle may lack them, and then they are unknown
            self._user_violations = np.full((self.size, 2, self.counts.shape[1]), np.nan)
        self._for_stepping = *self._for_observing, self._violations, self._user_violations, prices

    def _start(self, rows: np.ndarray) -> None:
        """Prepare the task's own state for the episodes of `keys[rows]`."""

    def _advance(self, actions: np.ndarray, result: np.ndarray) -> int:
        """Play one slot in every running row.

        Return how many rows need a new block, or -1 - i if the action of row i is invalid.
        """
        raise NotImplementedError

    def _write_observations(self, observations: np.ndarray, shares: np.ndarray) -> None:
        raise NotImplementedError

    def bad_action(self, action: object) -> InputError:
        """For an action that is one index. A task with an `action_shape` says what it takes."""
        return InputError(
            f"action {action!s:.60} is not an index into virtual_users; "
            f"give a whole number from 0 to {len(self.scenario.virtual_users) - 1}"
        )

    def outcome(self) -> SlotResults:
        """Of the slot just played."""
        raise NotImplementedError

    def members(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """More about the slot just played: values by user (size, n), and by member."""
        if not (snr := self._played(self._block.snr)).size:
            return {}, {}
        powers, order = powers_and_order(self.scenario.radio_settings(), snr, self.last_groups)
        return {"snr_db": decibels(snr)}, {"power_fraction": powers, "decoding_order": order}

    def snapshot(self, row: int) -> Snapshot:
        """What a frame shows of one episode."""
        raise NotImplementedError

    def new_stats(self) -> EpisodeStats:
        return self.stats_class(self.scenario, self.size)

    def slot_metrics(self) -> np.ndarray | int:
        """Counts of the slot just played, which `EpisodeStats.total` sums."""
        return 0

    @property
    def performance(self) -> np.ndarray:
        """(size, m) this slot's values in bps/Hz."""
        raise AttributeError(f"{self.scenario.env_id} reveals no performance values; use snr_db")

    @property
    def snr_db(self) -> np.ndarray | None:
        """(size, n) the SNRs that the scheduler knows in this slot; None without a radio."""
        self._begin_read()
        return decibels(self._now(self._block.snr)) if self._block.snr.size else None

    @property
    def quotas(self) -> Quotas:
        """Of the users in `counts`."""
        return self.scenario.quotas

    @property
    def slots(self) -> np.ndarray:
        """(size,) slots played so far."""
        return self._clocks[SLOT]

    @property
    def last_groups(self) -> np.ndarray:
        """(size,) the virtual user chosen last, or -1 at the start."""
        return self._clocks[LAST_GROUP]

    @property
    def ended(self) -> np.ndarray:
        return self._clocks[SLOT] == self.scenario.horizon

    @property
    def _played_cursors(self) -> np.ndarray:
        return (self.slots - 1) % self.source.block_slots

    @property
    def user_rates(self) -> np.ndarray:
        """(size, n) in bps/Hz, of the slot just played; zeros at the start."""
        self._begin_read()
        return self._rates_by_user(self.outcome())

    @property
    def user_costs(self) -> np.ndarray:
        """(size, n) each user's part of the cost of the slot just played; zeros at the start."""
        self._begin_read()
        assert self._user_violations is not None
        rows, slots = np.arange(self.size), self.slots - 1
        after, before = (self._user_violations[rows, each & 1] for each in (slots, slots - 1))
        before[slots % self.scenario.fairness_window == 0] = 0
        return np.where(slots[:, None] < 0, 0.0, after - before)

    def _rates_by_user(self, outcome: SlotResults) -> np.ndarray:
        return self._by_user(outcome.rates[:, 0], 0.0)

    def _member_users(self) -> np.ndarray:
        """(size x cells, members) of the slot just played, padded with n."""
        groups = self.last_groups
        return np.where(groups[:, None] < 0, self.scenario.n_users, self.quotas.members[groups])

    def _by_user(self, by_member: np.ndarray | bool, absent: float | bool) -> np.ndarray:
        users = self._member_users()
        table = np.full((len(users), self.scenario.n_users + 1), absent)
        table[np.arange(len(users))[:, None], users] = by_member
        return table[:, :-1].reshape(self.size, -1)

    def details(self) -> dict[str, np.ndarray]:
        """(size, n) arrays on the slot just played, for its log. Call it from the `listener`.

        A user that was not served has no rate or power, and NaN for what else only members have.
        """
        by_user, by_member = self.members()
        for name, values in by_member.items():
            by_user[name] = self._by_user(values, 0.0 if name == "power_fraction" else np.nan)
        rates = self._rates_by_user(self.outcome())
        return by_user | {"rate_bps_hz": rates, "served": self._by_user(True, absent=False)}

    def ledger(self, row: int) -> Ledger:
        """The part of a snapshot that the shared panels show."""
        scenario, slot, counts = self.scenario, int(self.slots[row]), self.counts[row]
        played = scenario.fairness_window - slots_left_in_window(scenario.quotas, slot)
        elapsed = played / scenario.fairness_window
        distances = [
            lag_and_lead(self.quotas, user, count, elapsed) for user, count in enumerate(counts)
        ]
        return Ledger(
            scenario=scenario,
            slots_played=slot,
            served=tuple(np.flatnonzero(self._by_user(True, absent=False)[row]).tolist()),
            positions_m=self.source.positions_m(row, min(slot, scenario.horizon - 1)),
            shares=counts / max(played, 1),
            violation_slots=np.maximum(0, np.max(distances, axis=1)),
        )

    def _now(self, blocks: np.ndarray) -> np.ndarray:
        return blocks[np.arange(self.size), self._clocks[CURSOR]]

    def _played(self, blocks: np.ndarray) -> np.ndarray:
        """Those of the slot just played, which only the `listener` can count on."""
        return blocks[np.arange(self.size), self._played_cursors]

    def require_started(self) -> None:
        if not self.started:
            raise ResetNeeded("there is no episode yet; call reset() first")

    def _begin_read(self) -> None:
        announce(self, "read")
        self.require_started()

    def reset(self, rows: np.ndarray, keys: list[int]) -> None:
        if not self.started:
            self._bind()
        self.started, self.driver = True, get_ident()
        self.keys[rows] = np.array(keys, np.uint64) ^ self.key_offset
        self.counts[rows] = self._violations[rows] = self._clocks[SLOT, rows] = 0
        self._clocks[LAST_GROUP, rows] = -1
        with refusing_too_many(self.size):
            self._start(rows)
            self.source.start(rows, self.keys[rows])
            self._draw_blocks(rows)
        if watcher := WATCHER.get():
            watcher(self, "reset")

    def stop(self, rows: np.ndarray) -> None:
        """End these episodes early."""
        self._clocks[SLOT, rows] = self.scenario.horizon

    def _draw_blocks(self, rows: np.ndarray) -> None:
        block = self.source.draw(rows, self.slots[rows])
        if len(rows) == self.size:
            self._block = block
        else:
            if self._block is None:
                self._block = type(block)(
                    *(np.zeros((self.size, *a.shape[1:]), a.dtype) for a in block)
                )
            for kept, drawn in zip(self._block, block, strict=True):
                kept[rows] = drawn
        self._clocks[CURSOR, rows] = 0

    def step(self, actions: np.ndarray) -> np.ndarray:
        """Play `checked_actions`. Return (3, size), indexed by REWARD, UTILITY and COST."""
        if watcher := WATCHER.get():
            watcher(self, "step")
        self.driver = get_ident()
        result = np.empty((3, self.size))
        n_playing = self.size - int(np.count_nonzero(self.ended)) if self.meter else 0
        n_exhausted = self._advance(actions, result)
        if n_exhausted < 0:
            raise self.bad_action(actions[-1 - n_exhausted])
        if self.meter:
            self.meter(n_playing, result)
        if self.listener:
            self.listener(self)
        if n_exhausted:
            self._draw_blocks(np.flatnonzero(self._clocks[CURSOR] == self.source.block_slots))
        return result

    def checked_actions(self, actions: object) -> np.ndarray:
        """`actions` as int64 of shape (size, *action_shape)."""
        if type(actions) is np.ndarray and actions.dtype.kind == "i":  # the usual cases, quickly
            if actions.shape == self.action_shape and self.size == 1:
                return actions[None].astype(np.int64)
            if actions.shape == (self.size, *self.action_shape):
                return actions.astype(np.int64, order="C")
        try:
            given = np.asarray(actions)
        except ValueError:
            raise self.bad_action(actions) from None
        if self.action_shape and given.shape[-1:] != self.action_shape:
            raise self.bad_action(actions)
        given = given.reshape(-1, *self.action_shape)
        if len(given) != self.size:
            raise InputError(f"got {len(given)} actions; give one for each of {self.size} env(s)")
        if given.dtype.kind not in "iu":
            raise self.bad_action(repr(given[:1].tolist()[0]))
        return given.astype(np.int64, order="C")

    def observe(self) -> tuple[np.ndarray, np.ndarray]:
        """New arrays of the observations and of the window's shares (size, n)."""
        observations = np.empty((self.size, self._observation_size), np.float32)
        shares = np.empty(self.counts.shape)
        self._write_observations(observations, shares)
        return observations, shares

    def action_masks(self) -> np.ndarray:
        self._begin_read()
        if self._prover is None:
            self._prover = Prover(self.scenario.quotas, self.scenario.membership, self.size)
        return action_masks(self.scenario.quotas, self._prover, self.counts, self.slots)

    def __getstate__(self) -> dict[str, object]:
        """Without what `_bind` gathers, which can be large and is made again."""
        dropped = "listener", "meter", "_for_observing", "_for_stepping", "_for_play"
        return {name: value for name, value in vars(self).items() if name not in dropped}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._bind()
