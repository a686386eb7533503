"""The parts of speed.py that time whole commands, against the last release and stock PPO."""

import json
import runpy
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

from baseline import COMMIT, PRESENT, TURNS, call_in, last_release
from ratios import Ratio

WANTED_SCORE = 0.97
STOCK_ENVS, STOCK_PERIOD_STEPS, STOCK_PATIENCE_S = 8, 32_768, 180
FIRST_RUNS = ("tbs",), ("pretrained",), ("tbs-predictive", "--scenario", "late-reports")


def command_s(*arguments: str) -> float:
    """The CPU time of this whole process, once it has run `noma-gym` with the arguments."""
    sys.argv[1:] = arguments
    try:
        runpy.run_module("noma_train", run_name="__main__")
    except SystemExit as end:
        if end.code:
            raise
    return time.process_time()


def trained(learner: str, steps: str, seed: int) -> tuple[float, float, int]:
    """The command's CPU time, its last validation score, and its validation episodes."""
    took_s = command_s("train", learner, "--steps", steps, "--seed", str(seed), "--out", "run")
    record = json.loads(Path("run/run.json").read_text())
    curve = record["curve"]
    return took_s, curve[-1]["score"], len(curve) * record["settings"]["validation_episodes"]


def _fill_cache(tree: Path, learner: str) -> None:
    call_in(tree, command_s, "train", learner, "--steps", "1", "--validation-episodes", "2")


def training() -> Iterator[Ratio]:
    """Each turn has its own seed. Times are the least of the turns, and scores their mean."""
    trees = last_release(), PRESENT
    for learner, steps, speed_up in (("ppo", "1e6", 2), ("maskable-ppo-threshold", "3e5", 0.9)):
        for tree in trees:
            _fill_cache(tree, learner)
        turns = [
            [call_in(tree, trained, learner, steps, seed) for tree in trees]
            for seed in range(TURNS)
        ]
        before, now = (list(zip(*side, strict=True)) for side in zip(*turns, strict=True))
        name = f"`train {learner} --steps {steps}`: {COMMIT} / now"
        yield Ratio(name, min(before[0]), min(now[0]), "s", at_least=speed_up)
        yield Ratio(f"its last score, now / {COMMIT}", mean(now[1]), mean(before[1]), "", 0.998)
        yield Ratio(f"its validation episodes, now / {COMMIT}", now[2][0], before[2][0], "", 1)


def ours_to_score() -> tuple[float, int, float]:
    """CPU time, steps and best score when `train` first validates at the wanted score, or ends."""
    from noma_train import train

    def goes_on(variables: dict, _: dict) -> bool:
        return variables["self"].validation_curve[-1]["score"] < WANTED_SCORE

    run = train("ppo", out="run", progress=False, callback=goes_on)
    return time.process_time(), run.best["steps"], run.best["score"]


def stock_to_score() -> tuple[float, int, float]:
    """The same for SB3's defaults, on the same validation episodes, whose time is not counted."""
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_util import make_vec_env

    from noma_agents.learned import TrainedAgent
    from noma_agents.playing import play_in_batches
    from noma_gym import ENV_ID, Scenario, score
    from noma_train.protocol import optimum_values, validation_seeds

    model = PPO("MlpPolicy", make_vec_env(ENV_ID, STOCK_ENVS, seed=0), seed=0, device="cpu")
    took_s, best, scenario, seeds = time.process_time(), -1e9, Scenario(), validation_seeds(40)
    optima = optimum_values(scenario, seeds)
    while best < WANTED_SCORE and took_s < STOCK_PATIENCE_S:
        started_s = time.process_time()
        model.learn(STOCK_PERIOD_STEPS, reset_num_timesteps=False)
        took_s += time.process_time() - started_s
        episodes = play_in_batches(TrainedAgent(model, scenario), scenario, seeds)
        best = max(best, float(score([each.value for each in episodes], optima)))
    return took_s, model.num_timesteps, best


def time_to_score() -> Iterator[Ratio]:
    _fill_cache(PRESENT, "ppo")
    sides = [call_in(PRESENT, each) for each in (stock_to_score, ours_to_score)]
    stock, ours = (
        f"reached after {steps:,} steps"
        if best >= WANTED_SCORE
        else f"not reached: {best:.3f} at best in {steps:,} steps"
        for _, steps, best in sides
    )
    name = f"to a score of {WANTED_SCORE}: stock PPO ({stock}) / `train ppo` ({ours})"
    yield Ratio(name, sides[0][0], sides[1][0], "s", at_least=1)


def _first_and_later_s(tree: Path, arguments: tuple[str, ...]) -> list[float]:
    times_s = []
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(2):
            started_s = time.perf_counter()
            call_in(tree, command_s, "run", *arguments, cache=cache)
            times_s.append(time.perf_counter() - started_s)
    return times_s


def first_use() -> Iterator[Ratio]:
    """In wall time, which is what a user waits. It needs an idle machine."""
    trees = last_release(), PRESENT
    for tree in trees:
        call_in(tree, command_s, "run")  # writes Python's bytecode, as pip would have
    for arguments in FIRST_RUNS:
        turns = [[_first_and_later_s(tree, arguments) for tree in trees] for _ in range(TURNS)]
        for index, kind in enumerate(("first", "later")):
            before_s, now_s = (min(turn[side][index] for turn in turns) for side in (0, 1))
            name = f"{kind} `run {arguments[0]}`: {COMMIT} / now"
            yield Ratio(name, before_s, now_s, "s", at_least=0.9)
