import pytest

import noma_train
from noma_gym import Scenario


@pytest.fixture(scope="session")
def cell():
    return Scenario(n_users=3, horizon=30, min_share=0.5)


@pytest.fixture(scope="session")
def train_briefly():
    def train(learner, scenario, out, **options):
        tiny = {"steps": 1024, "n_envs": 8, "validations": 2, "validation_episodes": 2}
        return noma_train.train(learner, scenario, out=out, progress=False, **tiny | options)

    return train


@pytest.fixture(scope="session")
def runs(tmp_path_factory, cell, train_briefly):
    """ppo/0, ppo/1 and threshold."""
    folder = tmp_path_factory.mktemp("runs")
    for seed in range(2):
        train_briefly("ppo", cell, folder / f"ppo/{seed}", seed=seed)
    train_briefly("maskable-ppo-threshold", cell, folder / "threshold")
    return folder
