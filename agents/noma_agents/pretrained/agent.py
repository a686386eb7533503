"""A TBS whose thresholds are those of `tbs-resolve`, corrected by a network in every slot."""

from os import PathLike
from typing import NamedTuple, Unpack

import numpy as np

from noma_agents.classical import (
    THRESHOLDS,
    Resolving,
    Scheduler,
    SchedulerOptions,
    View,
    assumed_coherence_slots,
    compile_loop,
    learn_nothing,
    one_or_all,
    remember_without_solving,
    scheduling_measure,
    solve_again,
)
from noma_agents.pretrained.features import N_FEATURES, describe
from noma_agents.pretrained.history import N_HISTORY_ROWS, N_SIGNALS, history_in, remember
from noma_agents.pretrained.network import Weights, run_network, workspace
from noma_agents.pretrained.weights_file import SHIPPED, read_weights
from noma_gym import InputError, Scenario
from noma_gym.channel import blocks_of, key_of_seed, make_source
from noma_gym.fairness import slots_left_in_window
from noma_gym.numerics import inlined
from noma_gym.tasks.temporal_fair.batch import observed_performance

# The memory holds the history, then the latest features, and then the memory of `tbs-resolve`.
_FEATURES_ROW, _RESOLVING_ROW = N_HISTORY_ROWS, N_HISTORY_ROWS + N_FEATURES


class Settings(NamedTuple):
    weights: Weights
    resolving: tuple  # the settings of `tbs-resolve`
    scale: float  # M
    refresh_slots: int  # thresholds are set once in this many; only training sets more than 1
    signals: np.ndarray
    work: np.ndarray


class Insight(NamedTuple):
    """What lay behind the latest decision of each episode, for training."""

    features: np.ndarray  # (episodes, n, N_FEATURES)
    thresholds: np.ndarray  # (episodes, n) in bps/Hz
    spreads: np.ndarray  # (episodes,) in units of M
    coherence_slots: np.ndarray  # (episodes,)


@inlined
def _view_of(view: View, settings: tuple, memory: np.ndarray) -> View:
    """With no `largest_set` in its type, so that one compilation serves all set sizes."""
    quotas, counts, served = view.quotas, view.counts, view.served
    return View(
        quotas, settings, memory, view.key, counts, served, (), view.splits, view.first_slot
    )


@inlined
def _set_thresholds(view: View, slot: int, observed: np.ndarray) -> None:
    quotas, memory, counts = view.quotas, view.memory, view.counts
    settings: Settings = view.settings  # type: ignore[assignment]
    resolving = _view_of(view, settings.resolving, memory[_RESOLVING_ROW:])
    refresh = slot % settings.refresh_slots == 0
    if refresh:
        solve_again(resolving, slot, observed)
    else:
        remember_without_solving(resolving, observed)
    remember(quotas, memory, observed, assumed_coherence_slots(resolving), settings.signals)
    if not refresh:
        return

    slots_left, features = slots_left_in_window(quotas, slot), memory[_FEATURES_ROW:_RESOLVING_ROW]
    past, resolved = history_in(memory), resolving.memory[THRESHOLDS]
    describe(quotas, past, counts, slots_left, resolved, settings.scale, features)
    run_network(settings.weights, features, settings.work)
    for user in range(len(counts)):
        push = settings.work[user, 0] * (counts[user] < quotas.lower[user])
        hold = settings.work[user, 1] * (quotas.upper[user] - counts[user] < slots_left)
        past.thresholds[user] = (push - hold) * past.spread[0] * settings.scale


@inlined
def _prepare(view: View, slot: int, observed: np.ndarray) -> None:
    _set_thresholds(_view_of(view, view.settings, view.memory), slot, observed)


class Pretrained(Scheduler):
    """A TBS whose thresholds a network makes in every slot, from those of `tbs-resolve`.

    It plays any scenario of NomaTemporalFair-v0. `features` has its inputs, and `network` its
    equations.

    Args:
        weights: A file that `noma-gym pretrain` wrote, in place of the shipped one.
    """

    loop = compile_loop(scheduling_measure, learn_nothing, prepare=_prepare)
    obey_masks = True
    uses = "the pretrained weights of noma-gym"

    def __init__(
        self,
        scenario: Scenario,
        *,
        weights: str | PathLike[str] | Weights = SHIPPED,
        **common: Unpack[SchedulerOptions],
    ) -> None:
        super().__init__(scenario, **common)
        if not isinstance(weights, str | PathLike | Weights):
            raise InputError(f"weights must be the path of a file, not {weights!r:.60}")
        self._resolving = Resolving(scenario)
        self.settings: Settings = Settings(
            weights if isinstance(weights, Weights) else read_weights(weights),
            self._resolving.settings,
            float(scenario.max_performance),
            refresh_slots=1,
            signals=np.zeros((N_SIGNALS + 3, scenario.n_users + 1)),
            work=workspace(scenario.n_users),
        )

    def first_memory(self, episode_key: int | None) -> np.ndarray:
        resolving = self._resolving.first_memory(episode_key)
        return np.vstack([np.zeros((_RESOLVING_ROW, resolving.shape[1])), resolving])

    @property
    def thresholds(self) -> np.ndarray:
        """Those of the latest decision in bps/Hz: (n,), or (batch, n) after a batch."""
        memory = self.first_memory(None)[None] if self.state is None else self.state.memory
        return one_or_all(self.insight(memory).thresholds)

    def insight(self, memory: np.ndarray) -> Insight:
        """Read the `memory` (episodes, ...) of a state."""
        own = memory[:, :_RESOLVING_ROW, : self.scenario.n_users].copy()
        features = own[:, _FEATURES_ROW:].transpose(0, 2, 1).astype(np.float32, order="C")
        past = history_in(own.transpose(1, 2, 0))
        return Insight(features, past.thresholds.T, past.spread[0], past.coherence_slots[0])


def observed_episodes(scenario: Scenario, seeds: range) -> np.ndarray:
    """(episodes, horizon, m) as the agent observes them, for training."""
    keys = [key_of_seed(seed) for seed in seeds]
    blocks = blocks_of(make_source(scenario, len(keys)), keys, range(scenario.horizon))
    performance = np.hstack([each.performance for each in blocks])[:, : scenario.horizon]
    return observed_performance(performance, 1 / scenario.max_performance)
