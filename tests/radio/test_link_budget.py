import numpy as np
import pytest

from noma_gym import Scenario
from playing import make


def test_noise_and_power_of_the_default_cell():
    assert Scenario().noise_dbm == pytest.approx(-95)
    assert Scenario().transmit_power_dbm == pytest.approx(5.5)
    assert Scenario(bandwidth_hz=1e6).noise_dbm == pytest.approx(-105)


@pytest.mark.parametrize(
    ("fields", "power_dbm", "noise_dbm"),
    [
        ({}, 5.5, -95),
        ({"transmit_power_dbm": 5.5, "noise_figure_db": 4}, 5.5, -100),
        ({"outer_radius_m": 1000, "edge_snr_db": 3, "bandwidth_hz": 1e6}, 26.1, -105),
        ({"mobility": "random-walk", "slot_s": 1}, 5.5, -95),
    ],
)
def test_snr_is_power_less_path_loss_less_noise(fields, power_dbm, noise_dbm):
    plain = {"shadowing_db": 0, "fading": "none", "max_rate": None, "max_active": 1}
    env = make(n_users=30, **plain, **fields).unwrapped
    env.reset(seed=0)
    for slot in range(5):
        distance_km = np.hypot(*env.episodes.source.positions_m(0, slot).T) / 1000
        expected_db = power_dbm - (128.1 + 37.6 * np.log10(distance_km)) - noise_dbm
        np.testing.assert_allclose(10 * np.log10(2**env.performance - 1), expected_db, atol=1e-3)
        env.step(0)
