"""The task with late reports: the scheduler sees measurements, and earns what is decoded."""

import dataclasses

import numpy as np

from noma_gym.envs import (
    CURSOR,
    SLOT,
    SNR_SCALE_DB,
    Episode,
    EpisodeBatch,
    EpisodeStats,
    SlotResults,
    Turn,
    compile_observation,
    compile_step,
    within_bounds,
)
from noma_gym.numerics import compiled_in_place, copy_into, inlined
from noma_gym.radio import (
    ASSUMED_DB,
    DECODING_ORDER,
    MEMBER_VALUES,
    NEEDED,
    NEEDED_DB,
    PLAN_ROWS,
    POWER,
    RATE,
    RadioSettings,
    decibels,
    decodes,
    empty_memory,
    plan_transmission,
    remembered_plan,
)
from noma_gym.scenario import Scenario
from noma_gym.scenario.link_adaptation import REPORTS_SHOWN
from noma_gym.support import InputError
from noma_gym.tasks.link_adaptation.frame import ReportSnapshot
from noma_gym.tasks.link_adaptation.reports import Reported, ReportTiming, newest_report
from noma_gym.tasks.link_adaptation.task import OUTCOMES_SHOWN, LinkAdaptation

_FAILED = -1.0  # what a member earned, if its message was not decoded


@inlined
def _is_valid(own: tuple, turn: Turn, action: np.ndarray) -> bool:
    margins_db, sizes = own[0], turn.quotas.sizes
    valid = 0 <= action[0] < len(sizes)
    for member in range(sizes[action[0]] if valid else 0):
        valid &= 0 <= action[1 + member] < len(margins_db)
    return valid


@inlined
def _age_by_a_slot(history: np.ndarray) -> None:
    for first in range(len(history) // OUTCOMES_SHOWN):
        own, moved = history[np.uint64(first * OUTCOMES_SHOWN) :], np.float32(0)
        for age in range(OUTCOMES_SHOWN):
            own[age], moved = moved, own[age]


@inlined
def _settle(
    members: np.ndarray,
    entry: np.ndarray,
    snr: np.ndarray,
    counts: np.ndarray,
    history: np.ndarray,
    earned: np.ndarray,
) -> float:
    """Hold a plan against the true SNRs, note who decoded, and return the slot's utility."""
    _age_by_a_slot(history)
    if not entry[RATE]:  # nothing is sent, so nobody is served
        earned[:] = 0
        return 0.0
    n_decoded = 0
    for member in range(len(members)):
        user, at = members[member], member * MEMBER_VALUES
        decoded = decodes(snr[user], entry[NEEDED + at])
        earned[member] = entry[RATE] if decoded else _FAILED
        n_decoded += decoded
        counts[user] += decoded
        history[user * OUTCOMES_SHOWN] = 2 * decoded - 1
        needed = within_bounds(entry[NEEDED_DB + at] * (1 / SNR_SCALE_DB))
        history[(len(counts) + user) * OUTCOMES_SHOWN] = needed
    return n_decoded * entry[RATE]


@inlined
def _play(own: tuple, turn: Turn, action: np.ndarray) -> float:
    margins_db, plain_radio, (memory, plan, ranking), earned, reports_db, shown, _, _ = own
    radio, row, group = RadioSettings(*plain_radio), turn.row, action[0]
    members, turn.last_groups[row] = turn.quotas.members[group, : turn.quotas.sizes[group]], group
    for member in range(len(members)):
        margin_db = margins_db[np.uint64(action[1 + member])]
        plan[ASSUMED_DB, member] = reports_db[row, members[member]] - margin_db
    entry = memory[remembered_plan(radio, memory, plan, ranking[: len(members)])]
    history = shown[row, len(turn.counts) * REPORTS_SHOWN + 1 :]
    return _settle(members, entry, turn.now, turn.counts, history, earned[row])


@inlined
def _show(shown: np.ndarray, turn: Turn, out: np.ndarray) -> int:
    copy_into(out[: shown.shape[1]], shown[turn.row])
    return shown.shape[1]


@compiled_in_place
def _receive_reports(own: tuple, horizon: int, block_slots: int, clocks: np.ndarray) -> None:
    """Bring `reports_db` and the reports shown up to date, in each row that has its block."""
    reports_db, shown, plain_timing, measured_db = own[4:]
    timing = ReportTiming(*plain_timing)
    n_users, slot, newest, age, shown_age = reports_db.shape[1], -1, 0, 0, 0.0
    for row in range(len(shown)):
        if clocks[SLOT, row] == horizon or clocks[CURSOR, row] == block_slots:
            continue
        if clocks[SLOT, row] != slot:  # rows mostly move in step, and dividing is slow
            slot = clocks[SLOT, row]
            newest, age = newest_report(timing, slot, clocks[CURSOR, row])
            shown_age = age / (timing.delay_slots + timing.period_slots)
        shown[row, n_users * REPORTS_SHOWN] = shown_age
        for user in range(n_users if age == timing.delay_slots or slot == 0 else 0):
            reports_db[row, user] = measured_db[row, newest, user]
            for older in range(REPORTS_SHOWN):
                report = measured_db[row, newest - older, user] * (1 / SNR_SCALE_DB)
                shown[row, user * REPORTS_SHOWN + older] = within_bounds(report)


_advance, _observe = compile_step(_is_valid, _play, _receive_reports), compile_observation(_show)


class _ErrorStats(EpisodeStats):
    def episode(self, row: int, counts: np.ndarray) -> Episode:
        n_failed = self.total.item(row)
        error_rate = n_failed / (n_failed + int(counts.sum()) or np.nan)
        return dataclasses.replace(super().episode(row, counts), block_error_rate=error_rate)


class ReportedBatch(EpisodeBatch):
    task = LinkAdaptation()
    stats_class = _ErrorStats

    def __init__(self, scenario: Scenario, size: int) -> None:
        source = Reported(scenario, size)
        super().__init__(scenario, size, source)
        self.action_shape = (1 + scenario.max_active,)
        self._timing, self._radio = source.timing, scenario.radio_settings()
        self._margins_db = np.array(scenario.margins_db)
        self._reports_db = np.zeros((size, scenario.n_users))  # the latest
        self._shown = np.zeros((size, self.layout.shares.start), np.float32)  # up to the ledger
        # By member, in the last slot: a rate, _FAILED, or 0 if nothing was sent.
        self._earned = np.zeros((size, scenario.quotas.members.shape[1]))
        self._actions = np.zeros((size, *self.action_shape), np.int64)

    def _bind(self) -> None:
        super()._bind()
        n_members = self._earned.shape[1]
        scratch = (
            empty_memory(n_members),
            np.zeros((PLAN_ROWS, n_members)),
            np.zeros(n_members, np.int64),
        )
        state = self._earned, self._reports_db, self._shown
        self._for_play = self._margins_db, tuple(self._radio), scratch, *state, tuple(self._timing)

    @property
    def snr_db(self) -> np.ndarray:
        self._begin_read()
        return self._reports_db.copy()

    def hidden_snr_db(self) -> np.ndarray:
        """(size, n) this slot's true SNRs. They are for pictures, and never for a policy."""
        return decibels(self._now(self._block.snr))

    def _start(self, rows: np.ndarray) -> None:
        self._shown[rows] = 0

    def _draw_blocks(self, rows: np.ndarray) -> None:
        super()._draw_blocks(rows)
        own = *self._for_play, self._block.measured_db
        _receive_reports(own, self.scenario.horizon, self.source.block_slots, self._clocks)

    def _advance(self, actions: np.ndarray, result: np.ndarray) -> int:
        self._actions, own = actions, (*self._for_play, self._block.measured_db)
        return _advance(*self._for_stepping, self._block.snr, own, actions, result)

    def _write_observations(self, observations: np.ndarray, shares: np.ndarray) -> None:
        _observe(*self._for_observing, self._block.snr, self._shown, observations, shares)

    def bad_action(self, action: object) -> InputError:
        scenario = self.scenario
        return InputError(
            f"action {action!s:.60} must be {1 + scenario.max_active} whole numbers: an index into "
            f"virtual_users, from 0 to {len(scenario.virtual_users) - 1}, then for each member an "
            f"index into margins_db, from 0 to {len(scenario.margins_db) - 1}"
        )

    def action_masks(self) -> np.ndarray:
        """The sets' masks, were everything decoded, followed by those of each margin."""
        margins = np.ones((self.size, self.scenario.max_active * len(self._margins_db)), bool)
        return np.hstack([super().action_masks(), margins])

    def _taken(self) -> np.ndarray:
        """(size, members) True for those of the last slot's set."""
        return np.arange(self._earned.shape[1]) < self.quotas.sizes[self.last_groups, None]

    def outcome(self) -> SlotResults:
        taken, earned = self._taken()[:, None], self._earned[:, None]
        groups, rates = self.last_groups[:, None].copy(), np.maximum(earned * taken, 0)
        return SlotResults(groups, rates.sum(axis=2), rates, taken & (earned <= 0))

    def slot_metrics(self) -> np.ndarray:
        """Block errors. Where nothing was sent there is none, though nobody is served."""
        return (self._earned == _FAILED).sum(axis=1, where=self._taken())

    def members(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        plans = np.zeros((self.size, PLAN_ROWS, self._earned.shape[1]))
        margins_db = np.zeros(self._earned.shape)
        rows, cursors = np.arange(self.size), self._played_cursors
        newest, _ = newest_report(self._timing, self.slots - 1, cursors)  # type: ignore[arg-type]
        reports_db = self._block.measured_db[rows, newest]
        for row, (group, *margins) in enumerate(self._actions):
            size = len(users := list(self.scenario.virtual_users[group]))
            margins_db[row, :size] = self._margins_db[margins[:size]]
            plans[row, ASSUMED_DB, :size] = reports_db[row, users] - margins_db[row, :size]
            plan_transmission(self._radio, plans[row], np.zeros(size, np.int64))
        return {"snr_db": decibels(self._played(self._block.snr)), "report_db": reports_db}, {
            "power_fraction": plans[:, POWER],
            "decoding_order": plans[:, DECODING_ORDER],
            "margin_db": margins_db,
            "decoded": 1.0 * (self._earned > 0),
        }

    def snapshot(self, row: int) -> ReportSnapshot:
        ledger, failed = self.ledger(row), self.outcome().failed[row, 0]
        running = not self.ended[row]
        return ReportSnapshot(
            **ledger,
            failed=tuple(user for member, user in enumerate(ledger["served"]) if failed[member]),
            reports_db=self.snr_db[row] if running else None,
            snr_db=self.hidden_snr_db()[row] if running else None,
        )
