"""A few slots of `run`, which show what it will have to compile."""

from contextlib import AbstractContextManager, suppress

from noma_agents import make_agent, simulate
from noma_gym import InputError
from noma_gym.numerics import compiling_side_by_side
from noma_train.comparison import Player
from noma_train.protocol import optimum_values

_PLAYED_SLOTS = 2
_LONGEST_HORIZON_SLOTS = 300  # a much shorter one would have its optimum from other loops


def _stop(*_: object) -> None:
    raise InterruptedError


def compiling_for(
    player: Player, options: dict[str, object], *, with_score: bool
) -> AbstractContextManager[None]:
    def rehearse() -> None:
        scenario = player.scenario
        with suppress(InputError):
            scenario = scenario.replace(horizon=min(scenario.horizon, _LONGEST_HORIZON_SLOTS))
        with suppress(Exception):  # as for a policy that has no name to be made by
            agent = make_agent(player.origin, scenario, **options)
            simulate(agent, 0, watch=_stop, watch_slots=_PLAYED_SLOTS)
        if with_score:
            optimum_values(scenario, [0])

    return compiling_side_by_side(rehearse)
