"""The part of speed.py that times the training of `set-q` against that of `ppo`."""

from collections.abc import Iterator

from baseline import PRESENT, TURNS, call_in
from ratios import Ratio, least_in_turns
from speed_waits import trained


def ratios() -> Iterator[Ratio]:
    """In CPU time of the whole command, after a short run has filled the compile cache."""
    learners = "set-q", "ppo"
    for learner in learners:
        call_in(PRESENT, trained, learner, "1", 0)
    times_s = least_in_turns(lambda x: call_in(PRESENT, trained, x, "1e6", 0)[0], learners, TURNS)
    yield Ratio("`train --steps 1e6`: `set-q` / `ppo`", *times_s, "s", at_most=6)
