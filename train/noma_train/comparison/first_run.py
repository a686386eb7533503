"""`demo`: train PPO, and compare it with the classical schedulers."""

from os import PathLike
from pathlib import Path

from noma_gym.scenario import ScenarioLike, as_scenario
from noma_train.comparison.contest import BASELINES, compare
from noma_train.comparison.results import Comparison, check_destination
from noma_train.protocol import evaluation_seeds
from noma_train.training import STEPS, train


def demo(
    out: str | PathLike[str],
    scenario: ScenarioLike = None,
    *,
    steps: int = STEPS,
    episodes: int = 100,
    seed: int = 0,
    overwrite: bool = False,
    progress: bool = True,
) -> Comparison:
    """Leave the run in `out`/ppo, and the comparison's files in `out`."""
    cell, folder = as_scenario(scenario), Path(out)
    evaluation_seeds(episodes)  # a bad count fails now, not after the training
    check_destination(folder, overwrite=overwrite)
    run = train(
        "ppo",
        cell,
        steps=steps,
        seed=seed,
        out=folder / "ppo",
        overwrite=overwrite,
        progress=progress,
    )
    agents = [BASELINES[0], run, *BASELINES[1:]]
    return compare(
        agents, cell, episodes=episodes, out=folder, overwrite=overwrite, progress=progress
    )
