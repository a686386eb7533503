"""A TBS whose thresholds a network sets anew in every slot."""

from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from noma_agents.classical import (
    THRESHOLDS,
    Scheduler,
    View,
    compile_loop,
    learn_nothing,
    scheduling_measure,
)
from noma_agents.pretrained.features import N_FEATURES, describe
from noma_agents.pretrained.history import N_HISTORY_ROWS, N_SIGNALS, SPREAD, remember
from noma_agents.pretrained.network import Weights, run_network, workspace
from noma_agents.pretrained.weights_file import SHIPPED, read_weights
from noma_gym import InputError, Scenario
from noma_gym.fairness import slots_left_in_window
from noma_gym.numerics import inlined

_COHERENCE_CYCLES = 0.15  # Rayleigh power keeps a correlation of 0.6 over this many Doppler cycles


class Settings(NamedTuple):
    weights: Weights
    scale: float  # M
    coherence_slots: float
    refresh_slots: int  # the network runs once in this many; only training sets more than 1
    signals: np.ndarray
    work: np.ndarray


@inlined
def _set_thresholds(view: View, slot: int, observed: np.ndarray) -> None:
    quotas, memory, counts, settings = view.quotas, view.memory, view.counts, view.settings
    remember(quotas, memory, observed, settings.coherence_slots, settings.signals)
    if slot % settings.refresh_slots:
        return
    slots_left = slots_left_in_window(quotas, slot)
    describe(quotas, memory, counts, slots_left, memory[N_HISTORY_ROWS:])
    run_network(settings.weights, memory[N_HISTORY_ROWS:], settings.work)
    for user in range(len(counts)):
        push = settings.work[user, 0] * (counts[user] < quotas.lower[user])
        hold = settings.work[user, 1] * (quotas.upper[user] - counts[user] < slots_left)
        memory[THRESHOLDS, user] = (push - hold) * memory[SPREAD, 0] * settings.scale


def _coherence_slots(scenario: Scenario) -> float:
    """For how many slots a channel lasts, or 0 where the scenario's fields do not say."""
    if scenario.doppler_hz is not None:
        cycles_per_slot = max(scenario.doppler_hz * scenario.slot_s, 0.01 / scenario.horizon)
        return _COHERENCE_CYCLES / cycles_per_slot
    simulated = scenario.trace is None and scenario.performance is None
    return 1.0 if simulated and scenario.fading != "none" else 0.0


class Pretrained(Scheduler):
    """A learned TBS for any scenario; docs/pretrained.md describes it.

    Args:
        weights: A file that `noma-gym pretrain` wrote, in place of the shipped one.
    """

    loop = compile_loop(scheduling_measure, learn_nothing, prepare=_set_thresholds)

    def __init__(
        self,
        scenario: Scenario,
        *,
        weights: str | PathLike[str] | Weights = SHIPPED,
        obey_masks: bool = True,
        **common: Any,
    ) -> None:
        super().__init__(scenario, obey_masks=obey_masks, **common)
        if not isinstance(weights, str | PathLike | Weights):
            raise InputError(f"weights must be the path of a file, not {weights!r:.60}")
        self.settings = Settings(
            weights if isinstance(weights, Weights) else read_weights(weights),
            scenario.max_performance,
            _coherence_slots(scenario),
            refresh_slots=1,
            signals=np.zeros((N_SIGNALS + 3, scenario.n_users + 1)),
            work=workspace(scenario.n_users),
        )

    def first_memory(self, episode_key: int | None) -> np.ndarray:
        return np.zeros((N_HISTORY_ROWS + N_FEATURES, self.scenario.n_users + 1))

    @staticmethod
    def inspect(memory: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What lay behind the latest decisions in `memory` (batch, ...), for training.

        These are the features (batch, n, N_FEATURES), the thresholds (batch, n) in bps/Hz, and the
        spreads (batch,) in units of M.
        """
        features = memory[:, N_HISTORY_ROWS:, :-1].transpose(0, 2, 1).astype(np.float32, order="C")
        return features, memory[:, THRESHOLDS, :-1].copy(), memory[:, SPREAD, 0].copy()
