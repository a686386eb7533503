"""Compiled loops, and the arithmetic and random numbers that are the same on every machine."""

from noma_gym.numerics.jit import compiled, compiled_in_place, inlined
from noma_gym.numerics.logarithm import log2_in_place
from noma_gym.numerics.streams import Stream, next_key, uniform, uniforms
