"""The part of speed.py that times what we add to a problem of your own."""

import runpy
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from ratios import Ratio, Timed, fastest_ns
from speed_loops import CARTPOLE, single_steps

import noma_train
from noma_gym import Problem, Scenario, episode_snr_db

EXAMPLES = Path(__file__).parents[1] / "examples" / "problems"


def example(file: str, name: str) -> Problem:
    return runpy.run_path(str(EXAMPLES / f"{file}.py"))[name]()


def play_alone(scenario: Scenario) -> Timed:
    channels = episode_snr_db(scenario, 0)[:, None]
    actions = np.array([scenario.problem.action_space(scenario).sample()])

    def work() -> None:
        for channel in channels:
            scenario.problem.play(scenario, channel, actions)

    return work, len(channels)


def compared(**fields: object) -> Timed:
    return lambda: noma_train.compare(["tbs"], episodes=100, progress=False, **fields), 10**9


def ratios() -> Iterator[Ratio]:
    uplink = example("uplink", "FullPowerUplink")
    powers = example("energy_efficiency", "EnergyEfficiency")
    for kind, problem in (("Discrete", uplink), ("Box", powers)):
        scenario = Scenario(problem=problem, max_rate=None)
        steps = single_steps("NomaProblem-v0", 1000, scenario=scenario)
        step, play, peer = fastest_ns(steps, play_alone(scenario), single_steps(CARTPOLE, 1000))
        name = f"A problem's step less its `play`, with a `{kind}` action / CartPole"
        yield Ratio(name, step - play, peer, "ns", at_most=3)
    own, usual = fastest_ns(compared(problem=uplink), compared(), turns=2)
    yield Ratio(
        "`compare` of `tbs`: the uplink example / the paper's task", own, usual, "s", at_most=10
    )
