"""The SNRs that users can set and read."""

import numpy as np
import pytest
from scipy import special, stats

from noma_gym import (
    InputError,
    Scenario,
    episode_performance,
    episode_snr_db,
    performance_from_snr,
)
from playing import KINDS, make

STILL = {"shadowing_db": 0, "fading": "none", "horizon": 1}


@pytest.mark.parametrize("kind", ["default", "mobile", "doppler", "trace", "slow-trace"])
def test_the_env_shows_the_episodes_snrs_and_they_give_its_performance(kind):
    env = make(horizon=20, **KINDS[kind]).unwrapped
    snr_db, shown = episode_snr_db(env.scenario, 4), []
    env.reset(seed=4)
    for _ in range(20):
        shown.append(env.snr_db)
        env.step(0)
    np.testing.assert_array_equal(shown, snr_db)
    expected = performance_from_snr(snr_db, env.scenario)
    np.testing.assert_allclose(episode_performance(env.scenario, 4), expected, atol=1e-5)


def test_without_a_radio_there_are_no_snrs():
    env = make(horizon=20, **KINDS["array"]).unwrapped
    env.reset(seed=0)
    assert env.snr_db is None
    with pytest.raises(InputError, match="no SNRs"):
        episode_snr_db(env.scenario, 0)


def test_snr_is_power_less_path_loss_and_noise():
    loss = {"path_loss_exponent": 3, "path_loss_at_1km_db": 120}
    scenario = Scenario(distances_m=[10, 100, 1000], transmit_power_dbm=23, **loss, **STILL)
    assert episode_snr_db(scenario, 0)[0] == pytest.approx([58, 28, -2], abs=1e-5)
    assert scenario.edge_snr_db == pytest.approx(28)
    wider = episode_snr_db(scenario.replace(bandwidth_hz=100e6), 0)[0]
    assert wider == pytest.approx([48, 18, -12], abs=1e-5)


def test_the_edge_snr_holds_for_any_exponent():
    scenario = Scenario(distances_m=[10, 100], path_loss_exponent=2, edge_snr_db=5, **STILL)
    assert episode_snr_db(scenario, 0)[0] == pytest.approx([25, 5], abs=1e-5)


def test_shadowing_still_applies_at_given_distances():
    scenario = Scenario(n_users=1000, max_active=1, distances_m=100, fading="none", horizon=1)
    assert stats.kstest(episode_snr_db(scenario, 0)[0], stats.norm(10, 8).cdf).pvalue > 0.01


def test_uncapped_rates_at_a_near_distance_are_not_clipped():
    scenario = Scenario(distances_m=[0.1], max_rate=None, **STILL)
    assert episode_performance(scenario, 0)[0, 0] == pytest.approx(12.28 * np.log2(10), rel=1e-5)


def rician_gains(k_db, doppler_hz, horizon):
    fields = {"rician_k_db": k_db, "doppler_hz": doppler_hz, "horizon": horizon}
    scenario = Scenario(n_users=1000, max_active=1, mean_snr_db=0, **fields)
    return 10 ** (episode_snr_db(scenario, 1) / 10)


@pytest.mark.parametrize("doppler_hz", [None, 100])
@pytest.mark.parametrize("k_db", [-10, 3, 15])
def test_rician_gains_have_mean_1_and_rices_distribution(k_db, doppler_hz):
    gains, factor = rician_gains(k_db, doppler_hz, horizon=50), 10 ** (k_db / 10)
    assert gains.mean() == pytest.approx(1, abs=0.02)
    rice = stats.ncx2(2, 2 * factor, scale=1 / (2 * factor + 2))
    assert stats.kstest(gains[-1], rice.cdf).pvalue > 0.01


def test_rician_gains_decorrelate_with_their_scatter():
    gains, bessel = rician_gains(0, 50, horizon=200) - 1, special.j0(2 * np.pi * 50 * 0.005)
    assert (gains[5:] * gains[:-5]).mean() == pytest.approx((bessel**2 + 2 * bessel) / 4, abs=0.02)
