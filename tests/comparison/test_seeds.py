"""Training, validation and evaluation, told apart by the channels that are really played."""

from collections import defaultdict

import pytest

import noma_train
from noma_gym import Scenario, episode_performance
from noma_gym.envs import WATCHER

SCENARIO = Scenario(n_users=3, horizon=20, max_rate=None)
TRAINING, VALIDATION, EVALUATION = 8, 3, 5  # the size of a batch tells its purpose


@pytest.fixture
def played():
    """The first performance vector of each episode that was played, by the size of its batch."""
    found = defaultdict(set)

    def watch(batch, event):
        if event == "step":
            found[batch.size].update(map(tuple, batch.performance[batch.slots == 0].tolist()))

    token = WATCHER.set(watch)
    yield found
    WATCHER.reset(token)


def episodes_from(first_seed, count):
    seeds = range(first_seed, first_seed + count)
    return {tuple(episode_performance(SCENARIO, seed)[0].tolist()) for seed in seeds}


@pytest.mark.slow
def test_no_episode_serves_two_purposes_or_two_training_seeds(played):
    options = {"n_envs": TRAINING, "validations": 1, "validation_episodes": VALIDATION}
    trained_on = []
    for seed in range(2):
        run = noma_train.train("ppo", SCENARIO, out=str(seed), seed=seed, steps=512, **options)
        trained_on.append(played.pop(TRAINING))
    noma_train.resume(run.folder, steps=1024)
    trained_on.append(played.pop(TRAINING))
    noma_train.compare(run, episodes=EVALUATION)

    assert played[VALIDATION] == episodes_from(2 * 10**9, VALIDATION)
    assert played[EVALUATION] == episodes_from(10**9, EVALUATION)
    groups = [*trained_on, episodes_from(10**9, 100), episodes_from(2 * 10**9, 100)]
    assert min(map(len, trained_on)) > 3 * TRAINING
    assert len(set().union(*groups)) == sum(map(len, groups))
