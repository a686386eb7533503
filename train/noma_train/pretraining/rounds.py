"""The training loop, which is DAgger: the agent plays, the teacher labels, the network fits."""

import itertools
from os import PathLike
from pathlib import Path

import numpy as np

from noma_agents.pretrained import N_FEATURES, Weights, write_weights
from noma_gym import Scenario
from noma_gym.support import checks, refuse_existing, require_writable
from noma_train.pretraining.lessons import Lessons, collect
from noma_train.pretraining.mix import USERS, draw_scenario
from noma_train.pretraining.optimiser import Optimiser
from noma_train.pretraining.student import Student
from noma_train.protocol import MAX_TRAINING_SEED, first_training_seed
from noma_train.runtime import Advance, progress_bar

_SCENARIOS_PER_ROUND, _STEPS_PER_ROUND = 24, 100
_KEPT_SCENARIOS = 600
_USERS_PER_BATCH, _BATCHES_PER_STEP = 1024, 3  # each batch has one number of users


class _Shelf:
    """The latest lessons for one number of users."""

    def __init__(self, capacity: int) -> None:
        self._capacity, self._kept = capacity, list[Lessons]()
        self._joined: Lessons | None = None

    def add(self, lessons: Lessons) -> None:
        self._kept, self._joined = [*self._kept, lessons][-self._capacity :], None

    def all(self) -> Lessons:
        if self._joined is None:
            self._joined = Lessons(*map(np.concatenate, zip(*self._kept, strict=True)))
        return self._joined

    def batch(self, generator: np.random.Generator) -> list[np.ndarray]:
        n_states, n_users = self.all().thresholds.shape
        rows = generator.integers(n_states, size=_USERS_PER_BATCH // n_users)
        return [part.take(rows, axis=0) for part in self.all()]


def _n_episodes(scenario: Scenario) -> int:
    """Fewer where there are many virtual users or slots, so that scenarios cost about the same."""
    return max(4, min(32, 900 // len(scenario.virtual_users))) * (4 if scenario.horizon < 40 else 1)


def _train(seed: int, rounds: int, advance: Advance) -> Weights:
    generator, next_seed = np.random.default_rng(seed), first_training_seed(seed, 0)
    student, shelves = Student(generator), dict[int, _Shelf]()
    optimiser, n_steps = Optimiser(student), rounds * _STEPS_PER_ROUND
    for round_index in range(rounds):
        weights = student.weights()
        for _ in range(_SCENARIOS_PER_ROUND):
            scenario = draw_scenario(generator)
            seeds = range(next_seed, next_seed + _n_episodes(scenario))
            capacity = _KEPT_SCENARIOS * USERS[scenario.n_users] // sum(USERS.values())
            shelf = shelves.setdefault(scenario.n_users, _Shelf(capacity))
            shelf.add(collect(scenario, weights, seeds, generator))
            next_seed = seeds.stop
        if round_index == 0:
            rows = [shelf.all().features.reshape(-1, N_FEATURES) for shelf in shelves.values()]
            student.whiten(np.concatenate(rows))

        turns = [n_users for n_users in shelves for _ in range(USERS[n_users])]
        order = itertools.cycle(generator.permutation(turns).tolist())
        for step in range(round_index * _STEPS_PER_ROUND, (round_index + 1) * _STEPS_PER_ROUND):
            for n_users in itertools.islice(order, _BATCHES_PER_STEP):
                student.loss(*shelves[n_users].batch(generator)).backward()
            optimiser.step(pace=min((step + 1) / 50, 1 - step / n_steps))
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
    refuse_existing(path, overwrite=overwrite)
    require_writable(path.parent)
    with progress_bar("Pretraining", rounds, show=progress) as advance:
        weights = _train(seed, rounds, advance)
    write_weights(path, weights, seed=seed, rounds=rounds)
