"""From a trace to episodes."""

import gymnasium as gym
import numpy as np
import pytest
from numpy.testing import assert_allclose

from noma_gym import ENV_ID, InputError, Scenario

STEP_DB = 0.1


@pytest.fixture
def ramp(read):
    """One user whose sample k is k x STEP_DB, so that a rate tells which sample was played."""

    def load(period_s, n_samples=100):
        rows = "".join(f"{k * period_s:.6f},{k * STEP_DB:.1f}\n" for k in range(n_samples))
        return read("time_s,snr_db\n" + rows)

    return load


def episode_snr(env, seed):
    env.reset(seed=seed)
    rates = [env.step(0)[4]["utility"] for _ in range(env.unwrapped.scenario.horizon)]
    return np.exp2(rates) - 1


def samples_played(env, seed):
    samples = 10 * np.log10(episode_snr(env, seed)) / STEP_DB
    assert_allclose(samples, np.rint(samples), atol=1e-3)
    return np.rint(samples).astype(int).tolist()


def test_a_log_at_slot_rate_replays_exactly(ramp):
    env = gym.make(ENV_ID, trace=ramp(0.001), horizon=100)
    assert (env.unwrapped.scenario.trace_mode, env.unwrapped.scenario.fading) == ("replay", "none")
    assert samples_played(env, 3) == list(range(100))


def test_users_keep_their_columns():
    env = gym.make(ENV_ID, trace=[[20, 10, 0]], horizon=1, min_share=0)
    env.reset(seed=0)
    assert_allclose(env.unwrapped.performance[:4], [6, 3.459432, 1, 5.578504], rtol=1e-5)


def test_a_slow_log_is_the_mean_under_rayleigh_fading(ramp):
    fields = {"trace": ramp(0.02), "horizon": 2000, "max_rate": None}
    assert Scenario(**fields).trace_mode == "mean"
    unfaded = gym.make(ENV_ID, fading="none", **fields)
    assert samples_played(unfaded, 0) == np.repeat(range(100), 20).tolist()
    fading = episode_snr(gym.make(ENV_ID, **fields), 0) / episode_snr(unfaded, 0)
    assert (fading.mean(), fading.std()) == pytest.approx((1, 1), abs=0.1)


def test_a_slow_log_can_be_replayed_on_request(ramp):
    env = gym.make(ENV_ID, trace=ramp(0.25), trace_mode="replay", horizon=100)
    assert samples_played(env, 0) == list(range(100))


@pytest.mark.parametrize("period_s", [0.0005, 0.004])
def test_between_the_two_the_mode_must_be_chosen(ramp, period_s):
    with pytest.raises(InputError, match="set trace_mode"):
        Scenario(trace=ramp(period_s), horizon=10)


def test_offsets_follow_the_seed_and_reach_both_ends(ramp):
    env = gym.make(ENV_ID, trace=ramp(0.001, 12), horizon=8)
    episodes = [samples_played(env, seed) for seed in range(40)]
    assert {tuple(e) for e in episodes} == {tuple(range(k, k + 8)) for k in range(5)}
    assert episodes[:10] == [samples_played(env, seed) for seed in range(10)]


@pytest.mark.parametrize("train_fraction", [0.33, 0.7])
@pytest.mark.parametrize(
    ("mode", "period_s"), [("replay", 0.001), ("mean", 0.0025), ("mean", 0.0137), ("mean", 0.0004)]
)
def test_the_parts_share_no_sample(ramp, mode, period_s, train_fraction):
    fields = {"trace": ramp(period_s, 30), "trace_mode": mode, "train_fraction": train_fraction}
    split = round(30 * train_fraction)
    for part, own in {"train": range(split), "eval": range(split, 30)}.items():
        # Nearly the whole part, so that a few seeds reach both of its ends.
        horizon = int(len(own) * period_s / 0.001) - 1
        env = gym.make(ENV_ID, trace_part=part, fading="none", horizon=horizon, **fields)
        played = {sample for seed in range(6) for sample in samples_played(env, seed)}
        assert played <= set(own)
        assert period_s < 0.001 or played == set(own)


@pytest.mark.parametrize(
    ("period_s", "part", "n_slots"),
    [(0.001, "all", 100), (0.001, "train", 70), (0.001, "eval", 30), (0.02, "eval", 600)],
)
def test_a_short_trace_is_never_looped(ramp, period_s, part, n_slots):
    fields = {"trace": ramp(period_s), "trace_part": part}
    gym.make(ENV_ID, horizon=n_slots, **fields)
    with pytest.raises(InputError, match=f"never looped; set horizon to at most {n_slots},"):
        gym.make(ENV_ID, horizon=n_slots + 1, **fields)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"trace": None, "trace_mode": "mean"}, "need a trace"),
        ({"trace": None, "trace_part": "eval"}, "needs a trace"),
        ({"trace_mode": "replay", "fading": "rayleigh"}, "adds no fading"),
        ({"trace_part": "eval", "train_fraction": 1}, "change train_fraction"),
        ({"trace_period_s": 1e200}, "too many to count"),
        ({"trace": "log.csv"}, "load_trace"),
        ({"trace": [[1, np.nan]]}, "finite"),
    ],
)
def test_fields_that_do_not_fit(fields, message):
    with pytest.raises(InputError, match=message):
        Scenario(**{"trace": np.ones((10, 2)), "horizon": 1} | fields)
