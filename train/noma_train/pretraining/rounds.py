"""The training loop, which is DAgger: the agent plays, the teacher labels, the network fits."""

import itertools
from os import PathLike
from pathlib import Path

import numpy as np

from noma_agents.pretrained import N_FEATURES, Weights, write_weights
from noma_gym import InputError, Scenario
from noma_gym.support import checks, refuse_existing, require_writable
from noma_train.pretraining.lessons import Lessons, Shelf, collect
from noma_train.pretraining.mix import USERS, draw_scenario
from noma_train.pretraining.student import Student
from noma_train.protocol import MAX_TRAINING_SEED, first_training_seed
from noma_train.runtime import Advance, progress_bar
from noma_train.training import one_torch_thread

_SCENARIOS_PER_ROUND, _STEPS_PER_ROUND = 24, 200
_USERS_PER_BATCH, _BATCHES_PER_STEP = 1024, 3  # each batch has one number of users
_KEPT_USER_LESSONS = 10_000_000  # states x users, which take about 1.5 GB


def _n_episodes(scenario: Scenario) -> int:
    """Fewer where there are many virtual users or slots, so that scenarios cost about the same."""
    return max(4, min(32, 600 // len(scenario.virtual_users))) * (4 if scenario.horizon < 40 else 1)


def _capacity(n_users: int) -> int:
    return _KEPT_USER_LESSONS * USERS[n_users] // (sum(USERS.values()) * n_users)


def _train(seed: int, rounds: int, advance: Advance) -> Weights:
    generator, next_seed = np.random.default_rng(seed), first_training_seed(seed, 0)
    student = Student(generator)
    n_steps = rounds * _STEPS_PER_ROUND
    shelves = {n_users: Shelf(_capacity(n_users)) for n_users in USERS}

    def batch(n_users: int) -> Lessons:
        return shelves[n_users].sample(_USERS_PER_BATCH // n_users, generator)

    for round_index in range(rounds):
        weights = student.weights()
        for _ in range(_SCENARIOS_PER_ROUND):
            scenario = draw_scenario(generator)
            seeds = range(next_seed, next_seed + _n_episodes(scenario))
            shelves[scenario.n_users].add(collect(scenario, weights, seeds, generator))
            next_seed = seeds.stop
        turns = [n_users for n_users in USERS if shelves[n_users] for _ in range(USERS[n_users])]
        if round_index == 0:
            features = [batch(n_users).features.reshape(-1, N_FEATURES) for n_users in turns]
            student.whiten(np.concatenate(features))

        order = itertools.cycle(generator.permutation(turns).tolist())
        for step in range(round_index * _STEPS_PER_ROUND, (round_index + 1) * _STEPS_PER_ROUND):
            for n_users in itertools.islice(order, _BATCHES_PER_STEP):
                student.loss(batch(n_users)).backward()
            student.step(pace=min((step + 1) / 50, 1 - step / n_steps))
        advance(1)
    return student.weights()


def pretrain(
    out: str | PathLike[str],
    *,
    seed: int,
    rounds: int,
    overwrite: bool = False,
    progress: bool = False,
) -> None:
    """Train the `pretrained` agent from scratch, and write its weights to the file `out`."""
    path, seed = Path(out), checks.whole("seed", seed, 0, MAX_TRAINING_SEED)
    rounds = checks.whole("rounds", rounds, 1)
    if path.is_dir():
        raise InputError(f"out must be a file, such as {path / 'weights.npz'}, and not a folder")
    refuse_existing(path, overwrite=overwrite)
    require_writable(path.parent)
    with one_torch_thread(), progress_bar("Pretraining", rounds, show=progress) as advance:
        weights = _train(seed, rounds, advance)
    refuse_existing(path, overwrite=overwrite)  # another run may have finished meanwhile
    write_weights(path, weights, seed=seed, rounds=rounds)
