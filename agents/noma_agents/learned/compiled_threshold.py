"""A trained threshold policy as a compiled scheduler, for whole episodes of any length.

It repeats the features and the actor of `threshold_network` on plain arrays. The two round
differently, so they can break a near tie differently.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from noma_agents.aids import RateTracker
from noma_agents.classical import (
    THRESHOLDS,
    ThresholdScheduler,
    View,
    compile_loop,
    learn_nothing,
    scheduling_measure,
)
from noma_gym import Scenario
from noma_gym.envs import write_ledger
from noma_gym.fairness import slots_left_in_window
from noma_gym.numerics import compiled, inlined
from noma_gym.tasks import layout_of

_MEAN_RATES = THRESHOLDS + 1  # a row of the memory


class _Actor(NamedTuple):
    """Weights as (inputs, outputs), then room for each layer's output."""

    embed: np.ndarray  # its last row is the bias
    own: np.ndarray
    others: np.ndarray  # divided by n; its last row is the bias
    out: np.ndarray  # times M; its last entry is the bias
    first: np.ndarray  # (n, width)
    summed: np.ndarray  # (width + 1,) over users, then a 1
    shared: np.ndarray  # (width,)
    second: np.ndarray  # (n, width)
    outputs: np.ndarray  # (n,)


class _Inputs(NamedTuple):
    """A user's rate is a weighted sum of performance values, with one term in each position."""

    users: np.ndarray
    groups: np.ndarray
    weights: np.ndarray
    mean_slots: int  # how far the running means reach back
    rates: np.ndarray  # (n,)
    ledger: np.ndarray  # the observation from its shares on
    lag_start: int  # within `ledger`
    lead_start: int
    shares: np.ndarray
    features: np.ndarray  # (n, features + 1), where the last is 1


@inlined
def _update_means(inputs: _Inputs, slot: int, observed: np.ndarray, means: np.ndarray) -> float:
    """Returns the mean over users."""
    rates, step, total = inputs.rates, 1 / min(slot + 1, inputs.mean_slots), 0.0
    for user in range(len(rates)):
        rates[user] = 0
    for term in range(len(inputs.users)):
        rates[inputs.users[term]] += inputs.weights[term] * observed[inputs.groups[term]]
    for user in range(len(rates)):
        means[user] += step * (rates[user] - means[user])
        total += means[user]
    return total / len(rates)


@inlined
def _write_features(view: View, inputs: _Inputs, slot: int, observed: np.ndarray) -> None:
    quotas, means = view.quotas, view.memory[_MEAN_RATES]
    everyone = _update_means(inputs, slot, observed, means)
    write_ledger(quotas, slot, view.counts, inputs.ledger, inputs.shares)
    slots_left = slots_left_in_window(quotas, slot)
    slots, spread_slots = quotas.window_slots - slots_left, np.sqrt(slots_left)
    elapsed, per_slot_left = slots / quotas.window_slots, 1 / slots_left
    lateness, newness = 1 / spread_slots, 1 / np.sqrt(1 + slots)
    for user in range(len(view.counts)):
        lower, upper, count = quotas.lower[user], quotas.upper[user], view.counts[user]
        lag, lead, features = (
            lower * elapsed - count,
            count - upper * elapsed,
            inputs.features[user],
        )
        features[0] = inputs.ledger[inputs.lag_start + user]
        features[1] = inputs.ledger[inputs.lead_start + user]
        features[2] = 2 * lag / (spread_slots + abs(lag))
        features[3] = 2 * lead / (spread_slots + abs(lead))
        features[4] = min(1.0, max(0.0, (lower - count) * per_slot_left))
        features[5] = min(1.0, max(0.0, (upper - count) * per_slot_left))
        features[6], features[7] = 4 * means[user] - 1, 8 * (means[user] - everyone)
        features[8], features[9], features[10] = 1 - 2 * elapsed, lateness, newness


@compiled
def _run_actor(actor: _Actor, features: np.ndarray) -> None:
    """Fills `outputs`. BLAS takes a third of the time that plain loops take."""
    (n_users, width), zero = actor.first.shape, np.float32(0)
    np.dot(features, actor.embed, actor.first)
    for unit in range(width):
        actor.summed[unit] = 0
    for user in range(n_users):
        for unit in range(width):
            hidden = max(actor.first[user, unit], zero)
            actor.first[user, unit] = hidden
            actor.summed[unit] += hidden
    np.dot(actor.first, actor.own, actor.second)
    np.dot(actor.summed, actor.others, actor.shared)
    for user in range(n_users):
        for unit in range(width):
            actor.second[user, unit] = max(actor.second[user, unit] + actor.shared[unit], zero)
    np.dot(actor.second, actor.out[:width], actor.outputs)


@inlined
def _set_thresholds(view: View, slot: int, observed: np.ndarray) -> None:
    inputs, actor = view.settings
    _write_features(view, inputs, slot, observed)
    _run_actor(actor, inputs.features)
    for user in range(len(view.counts)):
        view.memory[THRESHOLDS, user] = actor.outputs[user] + actor.out[-1]


class LearnedThresholds(ThresholdScheduler):
    """A TBS whose thresholds come from a network in every slot.

    Args:
        weights: The state dict of the actor, as arrays.
        uses_rate_means: Whether it was trained with `RateMeans`. Otherwise the means stay 0.
    """

    loop = compile_loop(scheduling_measure, learn_nothing, _set_thresholds)

    def __init__(
        self,
        scenario: Scenario,
        weights: Mapping[str, np.ndarray],
        *,
        uses_rate_means: bool,
        obey_masks: bool,
    ) -> None:
        super().__init__(scenario, obey_masks=obey_masks)
        n, (width, n_features) = scenario.n_users, weights["embed.weight"].shape
        tracker, layout = RateTracker(scenario), layout_of(scenario)
        groups, users = np.nonzero(tracker.weights * uses_rate_means)
        inputs = _Inputs(
            users.astype(np.uint64),
            groups.astype(np.uint64),
            tracker.weights[groups, users],
            tracker.WINDOW_SLOTS,
            rates=np.zeros(n),
            ledger=_ones(layout.size - layout.shares.start),
            lag_start=layout.lag.start - layout.shares.start,
            lead_start=layout.lead.start - layout.shares.start,
            shares=np.zeros(n),
            features=_ones(n, n_features + 1),
        )
        layers = (
            np.vstack([weights["embed.weight"].T, weights["embed.bias"]]),
            weights["own.weight"].T,
            np.vstack([weights["others.weight"].T / n, weights["own.bias"]]),
            np.append(weights["out.weight"], weights["out.bias"]) * scenario.max_performance,
        )
        first, summed, shared = _ones(n, width), _ones(width + 1), _ones(width)
        arrays = (*layers, first, summed, shared, first.copy(), _ones(n))
        actor = _Actor._make(np.array(array, np.float32, order="C") for array in arrays)
        self.settings = (inputs, actor)

    def first_memory(self, episode_key: int | None) -> np.ndarray:
        return np.zeros((2, self.scenario.n_users + 1))


def _ones(*shape: int) -> np.ndarray:
    return np.ones(shape, np.float32)
