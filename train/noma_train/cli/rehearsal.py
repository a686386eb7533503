"""A few slots of a command's work, which show what it will have to compile."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress

from noma_agents import make_agent, simulate
from noma_gym import InputError, Scenario
from noma_gym.numerics import compiling_side_by_side
from noma_train.protocol import optimum_values

_PLAYED_SLOTS = 2
_LONGEST_HORIZON_SLOTS = 300  # a much shorter one would have its optimum from other loops


class _Enough(Exception):
    pass


def _stop(*_: object) -> None:
    raise _Enough


def compiling_for(
    scenario: Scenario, schedulers: Sequence[tuple[str, dict[str, object]]], *, scored: bool = True
) -> AbstractContextManager[None]:
    """For a block that plays these schedulers, each a name and its options."""

    def rehearse() -> None:
        short = scenario
        with suppress(InputError):
            short = scenario.replace(horizon=min(scenario.horizon, _LONGEST_HORIZON_SLOTS))
        for name, options in schedulers:
            with suppress(Exception):
                agent = make_agent(name, short, **options)
                simulate(agent, 0, watch=_stop, watch_slots=_PLAYED_SLOTS)
        if scored:
            optimum_values(short, [0])

    return compiling_side_by_side(rehearse)
