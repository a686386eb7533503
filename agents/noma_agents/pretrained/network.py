"""The network from features to thresholds. All users share it, so it fits any number of them.

    h_i = relu(x_i W + b)
    h_i = relu(h_i U + [mean_k h_k, max_k h_k] V + c)       N_LAYERS times
    (push_i, hold_i) = ramp(h_i O + d + (r_i, -r_i))        r_i is the threshold of `tbs-resolve`

A user's threshold, in spreads, is its push while it is owed slots, minus its hold while its upper
quota can still bind. That is complementary slackness, so the network need not learn it.
"""

import math
from typing import NamedTuple

import numpy as np

from noma_agents.pretrained.features import N_FEATURES, RESOLVED
from noma_gym.numerics import compiled_in_place, inlined

WIDTH, N_LAYERS = 64, 2
KNEE = 0.01  # ramp(x) = (x + sqrt(x^2 + KNEE)) / 2


class Weights(NamedTuple):
    """Arrays of float32, with the shapes in `SHAPES`."""

    first: np.ndarray
    first_bias: np.ndarray
    own: np.ndarray
    pooled: np.ndarray
    bias: np.ndarray
    last: np.ndarray
    last_bias: np.ndarray


SHAPES = {
    "first": (N_FEATURES, WIDTH),
    "first_bias": (WIDTH,),
    "own": (N_LAYERS, WIDTH, WIDTH),
    "pooled": (N_LAYERS, 2 * WIDTH, WIDTH),
    "bias": (N_LAYERS, WIDTH),
    "last": (WIDTH, 2),
    "last_bias": (2,),
}


def workspace(n_users: int) -> np.ndarray:
    """A row for each user's activations, and three to work in."""
    return np.zeros((n_users + 3, max(2 * WIDTH, N_FEATURES)), np.float32)


@compiled_in_place
def _affine(inputs: np.ndarray, matrix: np.ndarray, bias: np.ndarray, out: np.ndarray) -> None:
    """Four inputs to a pass, which vectorises without reordering any sum."""
    for unit in range(WIDTH):
        out[unit] = bias[unit]
    for row in range(0, len(matrix), 4):
        a, b, c, d = inputs[row], inputs[row + 1], inputs[row + 2], inputs[row + 3]
        first, second = matrix[row], matrix[row + 1]
        third, fourth = matrix[row + 2], matrix[row + 3]
        for unit in range(len(first)):
            out[unit] += (a * first[unit] + b * second[unit]) + (c * third[unit] + d * fourth[unit])


@inlined
def _relu(inputs: np.ndarray, out: np.ndarray) -> None:
    for unit in range(WIDTH):
        out[unit] = max(inputs[unit], np.float32(0))


@compiled_in_place
def run_network(weights: Weights, features: np.ndarray, work: np.ndarray) -> None:
    """Leave each user's push and hold in the first two columns of its row of `work`."""
    n_users = len(work) - 3
    inputs, shared, out = work[n_users], work[n_users + 1], work[n_users + 2]
    for user in range(n_users):
        for row in range(N_FEATURES):
            inputs[row] = features[row, user]
        _affine(inputs, weights.first, weights.first_bias, out)
        _relu(out, work[user])
    for layer in range(N_LAYERS):
        means, peaks, share = inputs[:WIDTH], inputs[WIDTH:], np.float32(1 / n_users)
        for unit in range(WIDTH):
            means[unit] = peaks[unit] = 0
        for user in range(n_users):
            hidden = work[user]
            for unit in range(WIDTH):
                means[unit] += share * hidden[unit]
                peaks[unit] = max(peaks[unit], hidden[unit])
        _affine(inputs, weights.pooled[layer], weights.bias[layer], shared)
        for user in range(n_users):
            _affine(work[user], weights.own[layer], shared, out)
            _relu(out, work[user])
    for user in range(n_users):
        resolved = np.float32(features[RESOLVED, user])
        push, hold = weights.last_bias[0] + resolved, weights.last_bias[1] - resolved
        for unit in range(WIDTH):
            push += work[user, unit] * weights.last[unit, 0]
            hold += work[user, unit] * weights.last[unit, 1]
        work[user, 0] = (push + math.sqrt(push * push + KNEE)) / 2
        work[user, 1] = (hold + math.sqrt(hold * hold + KNEE)) / 2
