"""Training on a problem of one's own."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from gymnasium.spaces import Box, Discrete, MultiDiscrete

import noma_gym
import noma_train
from noma_gym import InputError, Scenario
from noma_train import Run
from noma_train.training.algorithms import ALGORITHMS, keyword_defaults

SPACES = {"discrete": Discrete(4), "parts": MultiDiscrete([2, 3]), "box": Box(0, 2, (2, 3))}
SIZES = {"n_steps": 4, "batch_size": 8, "learning_starts": 4, "buffer_size": 50, "n_delta": 1}
FITTING = {
    "discrete": "ppo maskable-ppo ppo-lagrangian a2c dqn qrdqn trpo recurrent-ppo ars",
    "parts": "ppo maskable-ppo dqn ars",
    "box": "ppo ppo-lagrangian a2c trpo recurrent-ppo ars sac td3 ddpg tqc",
}


@dataclass(frozen=True)
class Spending(noma_gym.Problem):
    actions: str = "discrete"
    price: float = 0.1

    def action_space(self, scenario):
        return SPACES[self.actions]

    def play(self, scenario, channel, action):
        spent = action.reshape(len(action), -1).sum(axis=1)
        usage = np.column_stack([spent / 12, 1 - spent / 12])
        return noma_gym.Outcome(5 + np.tanh(channel[:, 0] / 20) - self.price * spent, usage)


def train(algorithm, problem, **options):
    sizes = {name: SIZES[name] for name in SIZES.keys() & keyword_defaults(algorithm).keys()}
    options = {"steps": 16, "validations": 1, "validation_episodes": 2, "out": "run"} | options
    scenario = Scenario(problem=problem, n_users=2, min_share=0.1, horizon=6)
    return noma_train.train(
        algorithm, scenario, n_envs=2, hyperparameters=sizes, progress=False, **options
    )


@pytest.mark.parametrize(
    ("actions", "algorithm"), [(x, name) for x in FITTING for name in FITTING[x].split()]
)
def test_an_algorithm_that_fits_trains_and_is_scored_as_it_was_validated(actions, algorithm):
    run = train(algorithm, Spending(actions))
    assert run.finished and math.isnan(run.best["score"]) == (actions == "box")
    assert run.best["value"] == max(point["value"] for point in run.curve)
    first_seed = 2 * 10**9  # of the validation episodes
    results = noma_train.compare({"it": run}, reference="random", episodes=2, first_seed=first_seed)
    assert results["it"]["value"] == pytest.approx(run.best["value"], abs=1e-5)


@pytest.mark.parametrize(("actions", "algorithm"), [("box", "dqn"), ("discrete", "sac")])
def test_one_that_does_not_fit_is_told_which_do(actions, algorithm):
    with pytest.raises(InputError, match="choose from") as caught:
        train(algorithm, Spending(actions))
    named = set(str(caught.value).partition("choose from: ")[2].split(", "))
    assert set(FITTING[actions].split()) <= named < set(ALGORITHMS) - {algorithm}


def test_a_run_folder_opens_without_the_problem_and_plays_only_with_it():
    trained = train("ppo", Spending("box"))
    stored = Run.load("run")
    assert stored.scenario == trained.scenario and math.isnan(stored.best["score"])
    for needs_it in (stored.agent, lambda: noma_train.resume("run", steps=32)):
        with pytest.raises(InputError, match="give it again"):
            needs_it()
    with pytest.raises(InputError, match="other settings or code"):
        noma_train.resume("run", steps=32, problem=Spending("box", price=0.2))
    run = noma_train.resume("run", steps=32, problem=Spending("box"), progress=False)
    assert run.resumed_at_steps == [16] and run.finished
    assert Run.load("run", problem=Spending("box")).agent().scenario == trained.scenario


def test_a_mistake_in_the_problem_is_named_before_a_file_is_written(tmp_path):
    class TooLarge(Spending):
        def play(self, scenario, channel, action):
            return noma_gym.Outcome(channel[:, 0] * 0, np.full((len(action), 2), 3.0))

    with pytest.raises(InputError, match="usage"):
        train("ppo", TooLarge())
    assert not list(tmp_path.iterdir())
