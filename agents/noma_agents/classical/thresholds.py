"""Threshold based strategies (TBS): their options and where they start. `rules` has the updates.

Options are in bps/Hz. Their defaults are quoted for M = 12 and grow in proportion to M.
"""

import math
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from noma_agents.classical import rules
from noma_agents.classical.agent import SchedulerOptions, one_or_all
from noma_agents.classical.loop import compile_loop
from noma_agents.classical.quota_steps import (
    RULE_ROWS,
    STEP_OPTIONS,
    TARGET_SHARES,
    THRESHOLDS,
    pop_options,
    scaled,
    threshold_rule,
)
from noma_agents.classical.rules import STAGE
from noma_agents.classical.scheduler import Scheduler
from noma_gym import InputError, Scenario
from noma_gym.bound import Dual, minimise_dual
from noma_gym.channel import cell_sample
from noma_gym.fairness import nearest_feasible_shares
from noma_gym.support import checks

_ORACLE_SAMPLE_VALUES = 2**24
_MAX_MASKED_LISTED_SETS = 30_000  # their masks take time in proportion to the square


class ThresholdOptions(SchedulerOptions, total=False):
    thresholds: ArrayLike
    perturbation: float


class ThresholdScheduler(Scheduler):
    """`tbs-fixed`, and the base of every TBS: it serves argmax_j (R_j + sum_{i in V_j} l_i).

    Here the thresholds l never move. A subclass gives the rule that moves them.

    Args:
        thresholds: Where they start, in bps/Hz: one for all users or one for each.
        perturbation: Break ties with noise uniform on ±perturbation, the paper's 1/l, added to each
            performance value. The utility earned stays the unperturbed one.
    """

    loop = compile_loop(rules.scheduling_measure, rules.learn_nothing)
    perturbation_at_12 = 0.0

    def __init__(
        self,
        scenario: Scenario,
        *,
        thresholds: ArrayLike = 0.0,
        perturbation: float | None = None,
        **common: Unpack[SchedulerOptions],
    ) -> None:
        super().__init__(scenario, **common)
        self.perturbation = scaled("perturbation", perturbation, self.perturbation_at_12, scenario)
        m = len(scenario.virtual_users)
        if self.obey_masks and not scenario.quotas.homogeneous and m > _MAX_MASKED_LISTED_SETS:
            raise InputError(
                f"the masks of {m:,} listed virtual_users would take many seconds for each slot; "
                f"list at most {_MAX_MASKED_LISTED_SETS:,}, allow all sets with max_active, or set "
                "obey_masks=False"
            )
        self._first = np.zeros((RULE_ROWS, scenario.n_users + 1))  # the last is for "nobody"
        self._first[THRESHOLDS, :-1] = checks.per_user("thresholds", thresholds, scenario.n_users)
        self._first[TARGET_SHARES, :-1] = scenario.min_share

    @property
    def thresholds(self) -> np.ndarray:
        """The latest thresholds in bps/Hz: (n,) for one episode, (batch, n) for several."""
        memory = self._first[None] if self.state is None else self.state.memory
        return one_or_all(memory[:, THRESHOLDS, : self.scenario.n_users])


class Tbs(ThresholdScheduler):
    """`tbs`: the paper's threshold based strategy, with Robbins-Monro steps on both bounds.

    Virtual user j has the members V_j and, in this slot, the performance R_j. User i has the
    threshold l_i, and has had c_i of the lo_i to hi_i slots of its quota. After t slots, and with
    r left in the fairness window, it does this::

        j    = argmax_j (R_j + sum_{i in V_j} l_i), among those that the masks allow      (1)
        x_i  = 1 if i is in V_j, and otherwise 0
        s    = max(min_step, gain / (t + offset_slots), end_gain / (r + end_offset_slots))  (2)
        l_i <- max(0, l_i + s ((lo_i - c_i) / r - x_i)) + min(0, l_i + s ((hi_i - c_i) / r - x_i))

    `predict` in agent.py checks the observation, and `Scheduler.decide` reads R and c from it. The
    loop in loop.py then takes the argmax of `rules.scheduling_measure` (1), and calls
    `quota_steps.move_thresholds` (2). examples/paper_from_scratch.py has the paper's own rule in
    plain NumPy.

    Args:
        gain, offset_slots: Of the large early steps, which learn the cell. Default 15 and 3.5.
        min_step: Default 0.05, or less in windows of over 1,000 slots.
        end_gain, end_offset_slots: Of the large steps near the deadline. Default 12 and 11.
    """

    loop = compile_loop(rules.scheduling_measure, rules.aim_at_quotas)
    obey_masks, rule_options = True, STEP_OPTIONS

    def __init__(self, scenario: Scenario, **options: Any) -> None:
        steps = pop_options(options, self.rule_options)
        super().__init__(scenario, **options)
        self.settings = threshold_rule(scenario, **steps).steps


class Heuristic(ThresholdScheduler):
    """`tbs-heuristic`: the paper's Algorithm 2, as `rules.algorithm_2` has it line by line.

    With x_i = 1 for those served and w_i = `min_share`, each threshold above the least one moves
    by -step (l_i - least)(x_i - w_i), and the least by `step` times its user's shortfall of share.
    It ignores upper bounds, and needs about 10^6 slots to settle.
    """

    loop = compile_loop(rules.scheduling_measure, rules.algorithm_2)

    def __init__(
        self, scenario: Scenario, *, step: float = 0.001, **common: Unpack[ThresholdOptions]
    ) -> None:
        super().__init__(scenario, **common)
        self.settings = (checks.positive("step", step),)


class RobbinsMonro(ThresholdScheduler):
    """`tbs-robbins-monro`: the paper's rule for equality constraints, with t counted from 0::

        l_i <- l_i - gain (x_i - w_i) / (t + offset_slots)

    Here x_i is 1 for those served, and w is the feasible point that is nearest to `min_share`.

    Args:
        gain: Default 10 sqrt(k), where k = max(1, horizon / 10,000).
        offset_slots: Default k, or 1 if `gain` is given, which is the paper's step.
    """

    loop = compile_loop(rules.scheduling_measure, rules.robbins_monro)

    def __init__(
        self,
        scenario: Scenario,
        *,
        gain: float | None = None,
        offset_slots: float | None = None,
        **common: Unpack[ThresholdOptions],
    ) -> None:
        super().__init__(scenario, **common)
        # Near the region's boundary shares barely answer to thresholds, and 10 / t stalls there.
        stretch = max(1.0, scenario.horizon / 10_000) if gain is None else 1.0
        self.settings = (
            scaled("gain", gain, 10 * math.sqrt(stretch), scenario),
            checks.positive("offset_slots", stretch if offset_slots is None else offset_slots),
        )
        self._first[TARGET_SHARES, :-1] = self._project(np.array(scenario.min_share))

    def _project(self, shares: np.ndarray) -> np.ndarray:
        lower, upper = np.array(self.scenario.min_share), np.array(self.scenario.max_share)
        return nearest_feasible_shares(shares, self.scenario.membership, lower, upper)


class TwoStage(RobbinsMonro):
    """`tbs-two-stage`: the paper's Algorithm 1.

    Each stage runs Robbins-Monro for fixed shares, which then take a projected gradient step.
    The gradient of the optimal utility in the shares is minus the thresholds.

    Args:
        stage_slots: Slots of Robbins-Monro between gradient steps; default 2 sqrt(horizon).
        share_step: Stage k moves the shares by share_step x gradient / (M sqrt(k)).
        tolerance: The paper's epsilon: the shares stay put once they move less than this. Off by
            default, since one early, rough gradient can stop the search at the wrong corner.
        gain: Default 10.
        offset_slots: A stage begins near its answer, so it skips the largest steps.
    """

    _SEARCH_IS_OVER = (STAGE, 1)

    def __init__(
        self,
        scenario: Scenario,
        *,
        stage_slots: int | None = None,
        share_step: float = 0.5,
        tolerance: float = 0.0,
        gain: float | None = None,
        offset_slots: float = 100.0,
        **common: Unpack[ThresholdOptions],
    ) -> None:
        gain = scaled("gain", gain, 10, scenario)
        super().__init__(scenario, gain=gain, offset_slots=offset_slots, **common)
        if stage_slots is None:
            stage_slots = 2 * math.isqrt(scenario.horizon)
        self.stage_slots = checks.whole("stage_slots", stage_slots, 1)
        self.share_step = checks.positive("share_step", share_step)
        self.tolerance = checks.number("tolerance", tolerance, 0)

    def end_stage(self, memory: np.ndarray, stage: int) -> None:
        # Stages go on after the search: one endless 1 / t stalls near the region's boundary.
        memory[STAGE, 0] = 0
        if memory[self._SEARCH_IS_OVER]:
            return
        shares = memory[TARGET_SHARES, :-1]
        step = self.share_step / (self.scenario.max_performance * math.sqrt(stage))
        moved = self._project(shares - step * memory[THRESHOLDS, :-1])
        memory[self._SEARCH_IS_OVER] = np.linalg.norm(moved - shares) < self.tolerance
        shares[:] = moved


class Oracle(ThresholdScheduler):
    """`tbs-oracle`: the fixed thresholds that minimise the dual on a sample of the true cell.

    It knows the cell but not the future, so it meets the shares only on average. A recording has
    no distribution but itself, so there it fits the very episode that it plays.

    Args:
        sample_slots: Slots drawn from the cell to solve for the thresholds.
        perturbation: Default 0.06. Fixed thresholds cannot split a tie without it.
    """

    knows_cell, perturbation_at_12 = True, 0.06

    def __init__(
        self,
        scenario: Scenario,
        *,
        sample_slots: int | None = None,
        **common: Unpack[ThresholdOptions],
    ) -> None:
        super().__init__(scenario, **common)
        affordable = _ORACLE_SAMPLE_VALUES // len(scenario.virtual_users)
        if sample_slots is None:
            sample_slots = min(max(20_000, scenario.horizon), affordable)
        self.sample_slots = checks.whole("sample_slots", sample_slots, 1, 16 * affordable)

    def first_memory(self, episode_key: int | None) -> np.ndarray:
        assert episode_key is not None
        scenario, memory = self.scenario, self._first.copy()
        sample = cell_sample(scenario, episode_key, self.sample_slots)
        noise = np.random.default_rng(episode_key).uniform(-1, 1, sample.shape)
        perturbed = sample + self.perturbation * noise
        scale, bounds = scenario.max_performance, np.array([scenario.min_share, scenario.max_share])
        hard_penalty = 2 * scenario.n_users * (scale + self.perturbation)  # whatever the scenario's
        dual = Dual(scenario.quotas.members, bounds[0], bounds[1], len(sample), hard_penalty)
        _, memory[THRESHOLDS, :-1] = minimise_dual(dual, [perturbed], scale)
        return memory
