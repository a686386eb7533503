import numpy as np
import pytest

import oracles
from noma_gym import InputError, Scenario, episode_performance, performance_from_snr

LINKS = ("downlink", "downlink-paper", "uplink")
# 3GPP TS 36.213, Table 7.2.3-1: bits a symbol, and code rate x 1024.
MODULATION_BITS = np.repeat([2, 4, 6], [6, 3, 6])
CODE_RATES = np.array([78, 120, 193, 308, 449, 602, 378, 490, 616, 466, 567, 666, 772, 873, 948])
EFFICIENCIES = MODULATION_BITS * CODE_RATES / 1024


@pytest.mark.parametrize(
    ("link", "shared"),
    [
        ("downlink", [5.578504, 1.971844, 1.766129, 2.598257]),
        ("downlink-paper", [3.743491, 1.383567, 1.340360, 1.594948]),
        ("uplink", [6.788066, 2, 2, 3]),
    ],
)
def test_reference_values_at_20_10_and_0_db(link, shared):
    scenario = Scenario(mean_snr_db=[20, 10, 0], max_active=3, link=link, fading="none", horizon=1)
    expected = [[6, 3.459432, 1, *shared]]
    np.testing.assert_allclose(performance_from_snr([[20, 10, 0]], scenario), expected, atol=1e-6)
    np.testing.assert_allclose(episode_performance(scenario, seed=0), expected, atol=3e-6)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("max_rate", [None, 2.5])
@pytest.mark.parametrize("max_active", [1, 2, 3, 6])
def test_rates_solve_the_raw_equations(link, max_rate, max_active):
    snr_db = np.random.default_rng(max_active).uniform(-30, 70, (140, 6))
    snr_db[:20] = np.round(snr_db[:20] / 40) * 40  # with equal SNRs
    scenario = Scenario(
        trace=snr_db, horizon=len(snr_db), max_active=max_active, link=link, max_rate=max_rate
    )
    expected = oracles.shannon_performance(snr_db, scenario)
    np.testing.assert_allclose(performance_from_snr(snr_db, scenario), expected, atol=1e-9)
    np.testing.assert_allclose(episode_performance(scenario, 0), expected, rtol=1e-6, atol=3e-6)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("size", [2, 3, 7, 16, 40])
def test_large_sets_at_extreme_snrs(link, size):
    generator = np.random.default_rng(size)
    snr_db = generator.uniform(-200, 200, (60, size))
    snr_db[:30] = generator.uniform(-200, 200, (30, 1))
    snr_db[0], snr_db[1] = 200, -200
    scenario = Scenario(
        trace=snr_db, horizon=60, virtual_users=[range(size)], link=link, max_rate=None
    )
    with np.errstate(over="ignore"):
        expected = oracles.shannon_performance(snr_db, scenario)
    np.testing.assert_allclose(episode_performance(scenario, 0), expected, rtol=1e-5, atol=2e-5)


def test_columns_follow_the_order_of_virtual_users():
    scenario = Scenario(virtual_users=[[2, 1], [2], [0, 1]], min_share=0)
    values = performance_from_snr([[20, 10, 0]], scenario)
    np.testing.assert_allclose(values, [[1.766129, 1, 5.578504]], atol=1e-6)


def test_lte_steps_up_at_each_threshold():
    scenario = Scenario(n_users=1, rate="lte")
    thresholds_db = np.array(scenario.cqi_thresholds_db)[:, None]
    assert thresholds_db[[0, 7, 14], 0].tolist() == [-6.934, 6.528, 19.83]
    at, below = (performance_from_snr(thresholds_db - gap, scenario)[:, 0] for gap in (0, 1e-3))
    np.testing.assert_allclose(at, EFFICIENCIES, atol=6e-5)
    np.testing.assert_allclose(below, np.r_[0, EFFICIENCIES[:-1]], atol=6e-5)


@pytest.mark.parametrize("max_rate", [6, 2])
def test_lte_with_your_own_thresholds_rates_the_shared_sinr(max_rate):
    snr_db, thresholds_db = np.random.default_rng(0).uniform(0, 40, (200, 2)), np.arange(15.0)
    scenario = Scenario(
        trace=snr_db, horizon=200, rate="lte", cqi_thresholds_db=thresholds_db, max_rate=max_rate
    )
    sinr_db = 10 * np.log10(oracles.shared_sinr(10 ** (snr_db / 10), "downlink"))
    rates = np.r_[0, EFFICIENCIES][np.searchsorted(thresholds_db, sinr_db)]
    expected = 2 * np.minimum(rates, max_rate)
    np.testing.assert_allclose(episode_performance(scenario, 0)[:, 2], expected, atol=2e-4)
    assert scenario.max_performance == pytest.approx(expected.max(), abs=2e-4)


@pytest.mark.parametrize("snr_db", [[[1, 2]], [1, 2, 3], [[1, 2, np.nan]], [[1, 2, 1000]]])
def test_bad_snrs_are_refused(snr_db):
    with pytest.raises(InputError, match="snr_db"):
        performance_from_snr(snr_db, Scenario(n_users=3))
