"""Compiled loops, the solver, and arithmetic and random numbers that are the same everywhere."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_names

if TYPE_CHECKING:
    from noma_gym.numerics.jit import compiled, compiled_in_place, copy_into, inlined
    from noma_gym.numerics.logarithm import log2_in_place
    from noma_gym.numerics.solver import Infeasible, OutOfTime, Program, SolverError, linprog
    from noma_gym.numerics.streams import Stream, next_key, uniform, uniforms
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        jit="compiled compiled_in_place copy_into inlined",
        logarithm="log2_in_place",
        solver="Infeasible OutOfTime Program SolverError linprog",
        streams="Stream next_key uniform uniforms",
    )
