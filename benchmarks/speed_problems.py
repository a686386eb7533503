"""The part of speed.py that times what we add to a problem of your own."""

import runpy
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from gymnasium.spaces import Box, Discrete, Space
from ratios import Ratio, Timed, fastest_ns
from speed_loops import CARTPOLE, single_steps

import noma_train
from noma_gym import Outcome, Problem, Scenario

UPLINK = Path(__file__).parents[1] / "examples" / "problems" / "uplink.py"
READY = Outcome(np.ones(1), np.full((1, 5), 0.2))


@dataclass(frozen=True)
class FreeToPlay(Problem):
    """Its `play` does no work, so all of a step is ours."""

    space: Space

    def action_space(self, scenario: Scenario) -> Space:
        return self.space

    def play(self, scenario: Scenario, channel: np.ndarray, action: np.ndarray) -> Outcome:
        return READY


def compared(**fields: object) -> Timed:
    return lambda: noma_train.compare(["tbs"], episodes=100, progress=False, **fields), 10**9


def ratios() -> Iterator[Ratio]:
    for space in (Discrete(15), Box(0, 1, (5,))):
        steps = single_steps("NomaProblem-v0", problem=FreeToPlay(space))
        name = f"Our part of a problem's step, with a `{type(space).__name__}` action / CartPole"
        yield Ratio(name, *fastest_ns(steps, single_steps(CARTPOLE)), "ns", at_most=3)
    uplink = runpy.run_path(str(UPLINK))["FullPowerUplink"]()
    name = "`compare` of `tbs` on 100 episodes: the uplink example / the paper's task"
    yield Ratio(name, *fastest_ns(compared(problem=uplink), compared(), turns=2), "s", at_most=10)
