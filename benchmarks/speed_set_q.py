"""The part of speed.py that times the training of `set-q` against that of `ppo`."""

from collections.abc import Iterator

from baseline import PRESENT, call_in
from ratios import Ratio
from speed_waits import trained


def ratios() -> Iterator[Ratio]:
    """In CPU time of the whole command, after a short run has filled the compile cache."""
    learners = "set-q", "ppo"
    for learner in learners:
        call_in(PRESENT, trained, learner, "1", 0)
    set_q_s, ppo_s = (call_in(PRESENT, trained, learner, "1e6", 0)[0] for learner in learners)
    yield Ratio("`train --steps 1e6`: `set-q` / `ppo`", set_q_s, ppo_s, "s", at_most=6)
