"""`speed_km_h` and `carrier_hz`, which are another way to give `doppler_hz`."""

import dataclasses
import pickle

import gymnasium as gym
import numpy as np
import pytest
from scipy.constants import c, kmh

from noma_gym import SCENARIOS, InputError, Scenario, episode_snr_db
from noma_gym.scenario import as_scenario


def doppler_hz(speed_km_h, carrier_hz=2e9):
    return pytest.approx(speed_km_h * kmh * carrier_hz / c)


def test_a_speed_gives_the_episodes_of_its_doppler():
    moving = Scenario(speed_km_h=30, carrier_hz=3.5e9, horizon=20)
    assert moving.doppler_hz == doppler_hz(30, 3.5e9)
    same = Scenario(doppler_hz=moving.doppler_hz, horizon=20)
    np.testing.assert_array_equal(episode_snr_db(moving, 1), episode_snr_db(same, 1))
    assert not same.to_dict().keys() & {"speed_km_h", "carrier_hz"}  # so stored results match


@pytest.mark.parametrize("name", [name for name in SCENARIOS if "doppler_hz" in SCENARIOS[name]])
def test_a_speed_overrides_a_named_scenarios_doppler(name):
    named = as_scenario(name)
    named.save("named.toml")
    for base in (name, named, "named.toml"):
        assert as_scenario(base, speed_km_h=3).doppler_hz == doppler_hz(3)
    env = gym.make(named.env_id, speed_km_h=3)
    assert env.unwrapped.scenario.doppler_hz == doppler_hz(3)


def test_a_speed_survives_copies_and_files_until_a_doppler_replaces_it():
    moving = Scenario(speed_km_h=30, carrier_hz=1e9)
    moving.save("moving.toml")
    assert Scenario.load("moving.toml") == pickle.loads(pickle.dumps(moving)) == moving
    assert moving.replace(n_users=3).doppler_hz == doppler_hz(30, 1e9)
    assert moving.replace(carrier_hz=4e9).doppler_hz == doppler_hz(30, 4e9)
    assert dataclasses.replace(moving, speed_km_h=6).doppler_hz == doppler_hz(6, 1e9)
    assert moving.replace(doppler_hz=5) == Scenario(doppler_hz=5)
    assert Scenario.load("moving.toml", doppler_hz=None) == Scenario()


def test_what_cannot_be_meant_is_refused_or_noted():
    with pytest.raises(InputError, match="doppler_hz and speed_km_h"):
        as_scenario("pedestrian", speed_km_h=3, doppler_hz=5)
    with pytest.raises(InputError, match="speed_km_h needs fading"):
        as_scenario("pedestrian", speed_km_h=3, fading="none")
    with pytest.warns(UserWarning, match="carrier_hz has no effect"):
        as_scenario("pedestrian", carrier_hz=3.5e9)
