import numpy as np
import pytest

from noma_gym import Scenario, episode_performance
from noma_gym.channel import sources
from playing import KINDS, make


@pytest.mark.parametrize("fields", KINDS.values(), ids=KINDS)
@pytest.mark.parametrize("block_slots", [1, 7, 129])
def test_the_block_size_changes_no_bit(fields, block_slots, monkeypatch):
    scenario = Scenario(horizon=140, **fields)
    whole = episode_performance(scenario, seed=2)
    monkeypatch.setattr(sources, "_MAX_BLOCK_SLOTS", block_slots)
    np.testing.assert_array_equal(episode_performance(scenario, seed=2), whole)


def test_a_seed_gives_the_same_channel_whatever_the_demands():
    noma = episode_performance(Scenario(), seed=4)
    oma = episode_performance(Scenario(max_active=1, min_share=0.1, horizon=300), seed=4)
    np.testing.assert_array_equal(oma, noma[:300, :5])


def test_an_array_replays_consecutive_slots_from_every_offset():
    scenario = Scenario(performance=np.arange(8.0)[:, None], horizon=5)
    episodes = {tuple(episode_performance(scenario, seed)[:, 0]) for seed in range(40)}
    assert episodes == {tuple(range(start, start + 5)) for start in range(4)}


# A change to any of these changes published scores, and needs a new version of the id.
# Each is the first value, the last value and the mean of the 5,000 slots of seed 0.
PINNED = {
    "default": (4.166585, 2.315102, 6.149048),
    "triples": (4.853337, 4.606141, 5.832628),
    "uplink-lte": (2.953200, 1.754000, 4.983505),
    "uncapped": (4.166585, 2.315102, 6.962280),
    "fixed-cell": (0.901352, 0.210095, 2.699846),
    "mobile": (4.166585, 2.514121, 4.393562),
    "doppler": (3.282925, 2.138008, 6.152133),
    "discrete": (1.000000, 1.000000, 0.333333),
    "sampler": (-0.787682, 1.260074, -0.009875),
}


@pytest.mark.parametrize("kind", PINNED)
def test_v0_channels_do_not_drift(kind):
    performance = episode_performance(Scenario(horizon=5000, **KINDS[kind]), seed=0)
    summary = [performance[0, -1], performance[-1, -1], performance.mean(dtype=float)]
    np.testing.assert_allclose(summary, PINNED[kind], atol=1e-5)


def test_v0_returns_do_not_drift():
    env, returns = make(), []
    for seed in (0, None):
        env.reset(seed=seed)
        returns.append(sum(env.step(slot % 7)[1] for slot in range(1000)))
    np.testing.assert_allclose(returns, [417.5451, 467.658], atol=1e-3)
