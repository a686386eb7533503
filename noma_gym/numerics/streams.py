"""Random numbers addressed by (episode key, stream, position).

A channel is then a pure function of its episode's key: it cannot depend on actions, block
lengths or batch sizes, and a thousand cells draw in one call. The generator is SplitMix64
(Steele, Lea and Flood, 2014), whose k-th output needs no earlier one.
"""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from noma_gym.numerics.jit import compiled, inlined

_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)


class Stream(IntEnum):
    """Changing a value here changes every seeded episode."""

    DROP = 1
    FADING = 2
    DOPPLER = 3
    WALK = 4
    OFFSET = 5
    OUTCOME = 6
    TRAFFIC = 10


def next_key(generator: np.random.Generator) -> int:
    """The single draw that an episode takes from its environment's generator."""
    return generator.bit_generator.random_raw()


@inlined
def random_bits(key: np.uint64, position: int) -> np.uint64:
    """Output `position` (from 1) of the generator seeded with `key`."""
    bits = key + np.uint64(position) * _GOLDEN_GAMMA
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform(key: np.uint64, position: int, precision_bits: int = 52) -> float:
    """Uniform on (0, 1), never either end, and exact in a float of that precision."""
    steps = np.int64(random_bits(key, position + 1) >> np.uint64(64 - precision_bits))
    return (steps + 0.5) * (1.0 / (1 << precision_bits))


@compiled
def _fill(
    keys: np.ndarray, stream: int, first: np.ndarray, precision_bits: int, out: np.ndarray
) -> None:
    for row in range(len(keys)):
        key, start, values = random_bits(keys[row], stream), first[row], out[row]
        for index in range(len(values)):
            values[index] = uniform(key, start + index, precision_bits)


def uniforms(
    keys: np.ndarray,
    stream: Stream,
    shape: tuple[int, ...],
    first: ArrayLike = 0,
    dtype: DTypeLike = np.float64,
) -> np.ndarray:
    """(len(keys), *shape) uniforms; axis 1 starts at index `first` of each key's stream."""
    out = np.empty((len(keys), *shape), dtype)
    positions = np.zeros(len(keys), np.int64) + np.asarray(first) * (out[0].size // shape[0])
    _fill(keys, int(stream), positions, np.finfo(out.dtype).nmant, out.reshape(len(keys), -1))
    return out
