"""The channel's statistics, read back from the rates of users served alone."""

import numpy as np
import pytest
from scipy import special, stats

from noma_gym import DiscretePerformance, InputError, Scenario, episode_performance
from playing import make, make_vec

ALONE = {"max_active": 1, "max_rate": None}
UNLIKELY = 1e-3


def snr_of(performance):
    return 2 ** np.asarray(performance, float) - 1


def drops(n_cells, **fields):
    """Places (cells, users, 2) and SNRs in dB (cells, users)."""
    envs = make_vec(n_cells, horizon=1, fading="none", **ALONE, **fields)
    envs.reset(seed=0)
    places_m = np.array([envs.episodes.source.positions_m(row, 0) for row in range(n_cells)])
    return places_m, 10 * np.log10(snr_of(envs.performance))


def walk(n_slots, **fields):
    """Places (slots, users) as complex numbers."""
    env, path_m = make(mobility="random-walk", horizon=n_slots, **fields).unwrapped, []
    env.reset(seed=0)
    for slot in range(n_slots):
        path_m.append(env.episodes.source.positions_m(0, slot) @ [1, 1j])
        env.step(0)
    return np.array(path_m)


@pytest.mark.parametrize(("placement", "power"), [("radius", 1), ("area", 2)])
def test_placement_is_uniform(placement, power):
    places_m = drops(2000, placement=placement)[0].reshape(-1, 2) @ [1, 1j]
    radial = (np.abs(places_m) ** power - 20**power) / (100**power - 20**power)
    angular = np.angle(places_m) / (2 * np.pi) + 0.5
    assert 0 <= radial.min() < radial.max() <= 1
    assert stats.kstest(radial, "uniform").pvalue > UNLIKELY
    assert stats.kstest(angular, "uniform").pvalue > UNLIKELY
    assert abs(np.corrcoef(radial, angular)[0, 1]) < 0.04


def test_shadowing_is_normal_and_independent_of_place_and_of_other_users():
    places_m, snr_db = drops(2000)
    distance_m = np.linalg.norm(places_m, axis=2)
    shadowing_db = snr_db - (10 - 37.6 * np.log10(distance_m / 100))
    assert stats.kstest(shadowing_db.ravel() / 8, "norm").pvalue > UNLIKELY
    correlations = np.corrcoef(np.hstack([shadowing_db, distance_m]).T)
    np.testing.assert_allclose(correlations, np.eye(10), atol=0.09)


def test_without_fading_a_static_cell_is_constant():
    performance = episode_performance(Scenario(fading="none", horizon=5000), seed=0)
    assert (performance == performance[0]).all()


def test_rayleigh_power_is_exponential_and_independent():
    mean_db = np.array([0, 10, 25])
    scenario = Scenario(mean_snr_db=mean_db, horizon=50_000, **ALONE)
    gains, next_seed = (snr_of(episode_performance(scenario, s)) for s in (0, 1))
    for user in (gains / 10 ** (mean_db / 10)).T:
        assert stats.kstest(user, "expon").pvalue > UNLIKELY
        spectrum = np.abs(np.fft.rfft(user - user.mean(), 2 * len(user))) ** 2
        autocorrelation = np.fft.irfft(spectrum)[: len(user)]
        assert np.abs(autocorrelation[1:]).max() < 0.03 * autocorrelation[0]  # at every lag
    shifted = np.hstack([gains[1:], gains[:-1], next_seed[1:]])
    np.testing.assert_allclose(np.corrcoef(shifted.T), np.eye(9), atol=0.02)


@pytest.mark.parametrize(("doppler_hz", "slot_s"), [(50, 1e-3), (4, 5e-3)])
def test_doppler_fading_is_rayleigh_with_clarkes_autocorrelation(doppler_hz, slot_s):
    scenario = Scenario(
        mean_snr_db=[10] * 500, doppler_hz=doppler_hz, slot_s=slot_s, horizon=400, **ALONE
    )
    gains = np.hstack([snr_of(episode_performance(scenario, seed)) for seed in (0, 1)]) / 10
    assert stats.kstest(gains[0], "expon").pvalue > UNLIKELY
    assert gains.mean() == pytest.approx(1, abs=0.02)
    lags = np.arange(1, 45)
    measured = [np.corrcoef(gains[lag:].ravel(), gains[:-lag].ravel())[0, 1] for lag in lags]
    # The power of a Gaussian field is correlated as the square of the field.
    expected = special.j0(2 * np.pi * doppler_hz * slot_s * lags) ** 2
    np.testing.assert_allclose(measured, expected, atol=0.04)


def test_no_doppler_freezes_the_fading():
    performance = episode_performance(Scenario(doppler_hz=0, mean_snr_db=[5, 5]), seed=0)
    assert (performance == performance[0]).all()
    assert performance[0, 0] != performance[0, 1]


def test_walkers_step_in_any_direction_at_a_uniform_speed():
    steps_m = np.diff(walk(1000), axis=0).ravel()
    assert stats.kstest(np.abs(steps_m) / 1e-3, "uniform", (1, 9)).pvalue > UNLIKELY
    assert stats.kstest(np.angle(steps_m), "uniform", (-np.pi, 2 * np.pi)).pvalue > UNLIKELY


def test_walkers_cover_the_ring_and_never_leave_it():
    path_m = walk(5000, slot_s=1)
    assert 20 <= np.abs(path_m).min() < 21
    assert 99 < np.abs(path_m).max() <= 100
    assert np.abs(np.diff(path_m, axis=0)).max() <= 10


def test_discrete_outcomes_come_with_their_probabilities():
    chances = np.array([0, 0.1, 0.6, 0, 0.3, 0])
    distribution = DiscretePerformance(np.arange(6)[:, None] * [1, -1, 0.1], chances)
    drawn = episode_performance(Scenario(performance=distribution, horizon=20_000), seed=0)
    np.testing.assert_array_equal(drawn, drawn[:, :1] * [1, -1, 0.1])
    counts = np.bincount(drawn[:, 0].astype(int), minlength=6)
    assert not counts[chances == 0].any()
    assert stats.chisquare(counts[chances > 0], 20_000 * chances[chances > 0]).pvalue > UNLIKELY


def test_independent_marginals_multiply():
    joint = DiscretePerformance.independent([{1: 0.25, 2: 0.75}, {5: 0.4, 7: 0.6}])
    assert joint.values.tolist() == [[1, 5], [1, 7], [2, 5], [2, 7]]
    assert joint.probabilities == pytest.approx([0.1, 0.15, 0.3, 0.45])


def sampled(sampler):
    return episode_performance(Scenario(performance=sampler, n_users=2, max_performance=1), seed=0)


def test_a_sampler_gets_new_random_numbers_for_every_slot():
    values = sampled(lambda generator, n_slots: generator.random((n_slots, 3)))
    assert len(np.unique(values)) == 3000
    assert stats.kstest(values.ravel(), "uniform").pvalue > UNLIKELY


@pytest.mark.parametrize(
    ("width", "value", "named"),
    [(2, 0.5, "shape"), (3, np.nan, "finite"), (3, 1.5, "max_perf"), (3, -1.5, "max_perf")],
)
def test_a_bad_sample_is_refused(width, value, named):
    with pytest.raises(InputError, match=named):
        sampled(lambda generator, n_slots: np.full((n_slots, width), value))
