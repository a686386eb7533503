"""Power rules and imperfect cancellation, against the raw SINR equations."""

import numpy as np
import pytest

from noma_agents import make_agent, simulate
from noma_agents.playing import play
from noma_gym import InputError, Scenario, episode_snr_db, performance_from_snr
from playing import make


class Cycle:
    def __init__(self, n_actions, first=0):
        self.n_actions, self.turn = n_actions, first - 1

    def predict(self, observation):
        self.turn += 1
        return self.turn % self.n_actions


def logged(policy, env):
    slots = []
    (episode,) = play(policy, env, 0, lambda batch, _: slots.append(batch.details()))
    return episode, {name: np.vstack([slot[name] for slot in slots]) for name in slots[0]}


def raw_sinrs(link, snr, powers, order, residual):
    """Signals decoded later interfere in full, and those decoded earlier by their residual."""
    weights = np.where(order > order[:, None], 1, residual) * (1 - np.eye(len(snr)))
    heard = powers * snr[:, None] if link == "downlink" else powers * snr
    return powers * snr / (1 + (weights * heard).sum(axis=1))


@pytest.mark.parametrize(
    ("power", "residual", "powers", "rates"),
    [
        ("max-min", 0, (0.059127, 0.940873), (2.789252, 2.789252)),
        ("max-min", 0.01, (0.090909, 0.909091), (2.526546, 2.526546)),
        ("fixed", 0, (0.2, 0.8), (4.392317, 1.874469)),
        ("fixed", 0.01, (0.2, 0.8), (3.598259, 1.874469)),
        ("fractional", 0, (0.200760, 0.799240), (4.397529, 1.870819)),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_reference_values_at_20_and_10_db(power, residual, powers, rates, order):
    fields = {"mean_snr_db": [20, 10][::order], "fading": "none", "horizon": 1}
    episode, log = logged(Cycle(3, first=2), make(power=power, sic_residual=residual, **fields))
    assert log["power_fraction"][0, ::order] == pytest.approx(powers, abs=1e-6)
    assert episode.user_rates[::order] == pytest.approx(rates, abs=2e-6)
    assert episode.utility == pytest.approx(sum(rates), abs=2e-6)


@pytest.mark.parametrize("residual", [0, 0.02, 1])
@pytest.mark.parametrize(
    ("link", "power"),
    [
        *((link, "max-min") for link in ("downlink", "downlink-paper", "uplink")),
        *(("downlink", power) for power in ("fixed", "fractional")),
    ],
)
def test_logged_powers_give_the_rates_that_are_earned(link, power, residual):
    fields = {"link": link, "power": power, "sic_residual": residual}
    env = make(n_users=4, max_active=4, horizon=60, **fields)
    episode, log = logged(Cycle(15), env)
    np.testing.assert_array_equal(log["snr_db"], episode_snr_db(env.unwrapped.scenario, 0))
    np.testing.assert_allclose(episode.user_rates, log["rate_bps_hz"].mean(axis=0))
    for slot, served in enumerate(log["served"]):
        snr = 10 ** (log["snr_db"][slot, served] / 10)
        powers, order = log["power_fraction"][slot, served], log["decoding_order"][slot, served]
        sinr = raw_sinrs(link, snr, powers, order, residual)
        rates = np.minimum(np.log2(1 + sinr), 6)
        np.testing.assert_allclose(log["rate_bps_hz"][slot, served], rates, rtol=1e-5, atol=1e-6)
        # Equal SINRs on the whole budget are max-min: raising one lowers another.
        assert (max if link == "uplink" else sum)(powers) == pytest.approx(1, rel=1e-5)
        by_strength = np.argsort(-snr)
        if power == "max-min":
            np.testing.assert_allclose(sinr, sinr[0], rtol=1e-5)
        elif power == "fixed":
            np.testing.assert_allclose(powers[by_strength][1:] / powers[by_strength][:-1], 4)
        else:
            np.testing.assert_allclose(powers * snr**0.6, powers[0] * snr[0] ** 0.6, rtol=1e-5)


@pytest.mark.parametrize("link", ["downlink", "downlink-paper", "uplink"])
@pytest.mark.parametrize("rate", ["shannon", "lte"])
def test_a_vanishing_residual_is_perfect_cancellation(link, rate):
    snr_db = np.random.default_rng(0).normal(10, 15, (50, 4))
    scenario = Scenario(n_users=4, max_active=3, link=link, rate=rate, max_rate=5)
    nearly = performance_from_snr(snr_db, scenario.replace(sic_residual=1e-30))
    np.testing.assert_allclose(nearly, performance_from_snr(snr_db, scenario), atol=1e-9)


def test_proportional_fair_weighs_the_members_true_rates():
    scenario = Scenario(n_users=3, power="fixed", horizon=80)
    averages, totals = np.full(3, 0.12), np.zeros(3)
    for slot, snr in enumerate(10 ** (episode_snr_db(scenario, 0) / 10)):
        offers = np.zeros((6, 3))
        for offer, users in zip(offers, map(np.array, scenario.virtual_users), strict=True):
            order = np.argsort(np.argsort(snr[users]))
            powers = 0.25**order / (0.25**order).sum()
            offer[users] = np.log2(1 + raw_sinrs("downlink", snr[users], powers, order, 0))
        offers = np.minimum(offers, 6)
        chosen = offers[(offers / averages).sum(axis=1).argmax()]
        averages += (chosen - averages) / min(100, slot + 2)
        totals += chosen
    env = make(scenario)
    agent = make_agent("proportional-fair", env)
    for episode in (simulate(agent, 0), *play(agent, env, 0)):
        np.testing.assert_allclose(episode.user_rates, totals / 80, rtol=1e-5)
    with pytest.raises(InputError, match="members' rates from the env"):
        make_agent("proportional-fair", scenario).predict(env.reset(seed=0)[0])
