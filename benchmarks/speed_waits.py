"""The parts of speed.py that time whole commands, against the first release."""

import json
import runpy
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from baseline import PRESENT, call_in, first_release
from ratios import Ratio, least_in_turns

TRAIN = "train", "maskable-ppo-threshold", "--steps"
FIRST_BASELINES = "tbs", "tbs-heuristic", "proportional-fair", "round-robin", "greedy", "random"
LONG_HORIZON = 20_000
TURNS = 3


def command_s(*arguments: str) -> float:
    """The CPU time of this whole process, once it has run `noma-gym` with the arguments."""
    sys.argv[1:] = arguments
    try:
        runpy.run_module("noma_train", run_name="__main__")
    except SystemExit as end:
        if end.code:
            raise
    return time.process_time()


def first_step_s() -> float:
    import gymnasium as gym

    env = gym.make("noma_gym:NomaTemporalFair-v0")
    env.reset(seed=0)
    env.step(0)
    return time.process_time()


def validation_and_training_s() -> tuple[float, float]:
    from noma_train.training.fitting import _Checkpoints

    validation_s = []

    def timed(method: Callable) -> Callable:
        def call(*arguments: Any) -> None:
            started = time.process_time()
            method(*arguments)
            validation_s.append(time.process_time() - started)

        return call

    # The first finds the validation episodes' optima; the second plays them and saves the model.
    for name in ("__init__", "_validate"):
        setattr(_Checkpoints, name, timed(getattr(_Checkpoints, name)))
    total_s = command_s(*TRAIN, "3e5")
    return sum(validation_s), total_s


def final_score_and_episodes(run: str) -> tuple[float, int]:
    record = json.loads(Path(run, "run.json").read_text())
    curve = record["curve"]
    return curve[-1]["score"], len(curve) * record["settings"]["validation_episodes"]


def long_episode_us(run: str) -> float:
    """For each slot of a whole `compare`, which also loads the model and finds the optimum."""
    from noma_train import compare

    compare([run], horizon=100, episodes=1, progress=False)
    started = time.process_time()
    compare([run], horizon=LONG_HORIZON, episodes=1, progress=False)
    return (time.process_time() - started) / LONG_HORIZON * 1e6


def fastest_s(*calls: tuple, **options: Any) -> list[float]:
    """The least time of each `call_in`."""
    return least_in_turns(lambda call: call_in(*call, **options), calls, TURNS)


def training() -> Iterator[Ratio]:
    trees = first_release(), PRESENT
    with tempfile.TemporaryDirectory() as folder:
        runs = [str(Path(folder, name)) for name in ("first", "now")]
        command = command_s, *TRAIN, "3e5", "--overwrite", "--out"
        # The first turn also fills the cache of compiled code.
        times_s = fastest_s(*((tree, *command, run) for tree, run in zip(trees, runs, strict=True)))
        yield Ratio("training, first release / now", *times_s, "s", at_least=3)
        scores, episodes = zip(*map(final_score_and_episodes, reversed(runs)), strict=True)
        yield Ratio("its final score, now / first release", *scores, "", at_least=0.998)
        yield Ratio("its validation episodes, now / first release", *episodes, "", at_least=1)
        shares_s = call_in(PRESENT, validation_and_training_s)
        yield Ratio("its validation / its whole time", *shares_s, "s", at_most=0.15)
        slot_us = [call_in(tree, long_episode_us, runs[0]) for tree in trees]
        name = "a threshold policy on one long episode, first release / now"
        yield Ratio(name, *slot_us, "µs a slot", at_least=50)


def first_use() -> Iterator[Ratio]:
    first = first_release()
    for tree in (first, PRESENT):
        call_in(tree, command_s, "--help")  # writes Python's bytecode, as pip would have
    sides = fastest_s((first, first_step_s), (PRESENT, first_step_s), empty_cache=True)
    yield Ratio("first `gym.make` and step, first release / now", *sides, "s", at_least=2)
    first_s, *nows_s = fastest_s(
        (first, command_s, "compare"),
        (PRESENT, command_s, "compare", *FIRST_BASELINES),
        (PRESENT, command_s, "compare"),
        empty_cache=True,
    )
    for agents, now_s in zip(("the same six agents", "default agents"), nows_s, strict=True):
        yield Ratio(f"first `compare`, first release / now, {agents}", first_s, now_s, "s", 2)
