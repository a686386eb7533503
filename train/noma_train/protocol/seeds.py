"""Which episodes serve which purpose. The ranges never meet; published scores rest on them."""

from noma_gym import Scenario
from noma_gym.support import MAX_COPIES, checks

_EVALUATION, _VALIDATION, _TRAINING = 10**9, 2 * 10**9, 2**64
_MAX_EPISODES = 100_000
_SHORT_HORIZON_SLOTS = 100
MAX_TRAINING_SEED = 2**32 - 1  # NumPy's global generator, which SB3 seeds, takes no more


def default_episodes(scenario: Scenario) -> int:
    """Short episodes vary more: 100 episodes of 20 slots leave a score uncertain by 0.004."""
    return 1000 if scenario.horizon <= _SHORT_HORIZON_SLOTS else 100


def evaluation_seeds(episodes: int, first_seed: int | None = None) -> range:
    first = _EVALUATION if first_seed is None else checks.whole("first_seed", first_seed, 0)
    return range(first, first + checks.whole("episodes", episodes, 1, _MAX_EPISODES))


def validation_seeds(episodes: int) -> range:
    count = checks.whole("validation_episodes", episodes, 1, _MAX_EPISODES)
    return range(_VALIDATION, _VALIDATION + count)


def first_training_seed(seed: int, steps_done: int) -> int:
    """Copy i takes this plus i. Other training seeds, and a resumed run, get other episodes."""
    return _TRAINING * (1 + seed) + MAX_COPIES * steps_done
