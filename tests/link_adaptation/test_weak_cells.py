"""Only a slot that carries data counts, and the bound holds however weak the cell."""

import numpy as np
import pytest

import oracles
from noma_agents import make_agent, simulate
from noma_agents.playing import play, play_in_batches
from noma_gym import episode_optimum, episode_performance, optimum
from noma_gym.bound import hindsight
from noma_gym.scenario import as_scenario
from noma_gym.tasks import make_env

WEAK_LTE = as_scenario(
    "late-reports", rate="lte", mean_snr_db=[15, -4, -12], min_share=0.3, horizon=200
)


@pytest.mark.parametrize("name", ["tbs", "tbs-olla", "tbs-predictive", "round-robin"])
def test_a_share_is_the_fraction_of_slots_with_data(name):
    env, rates = make_env(WEAK_LTE), []
    (episode,) = play(make_agent(name, env), env, 0, lambda batch, _: rates.append(batch.details()))
    with_data = np.mean([each["rate_bps_hz"][0] > 0 for each in rates], axis=0)
    np.testing.assert_array_equal(episode.shares, with_data)
    np.testing.assert_array_equal(env.episodes.counts[0] / 200, with_data)
    assert episode.violation_slots > 0
    assert episode.value <= episode_optimum(WEAK_LTE, 0).value


@pytest.mark.parametrize("name", ["tbs", "tbs-olla", "tbs-predictive"])
def test_no_slot_is_spent_on_a_user_that_cannot_be_reached(name):
    scenario = as_scenario(
        "late-reports",
        rate="lte",
        mean_snr_db=[30, -40],
        fading="none",
        doppler_hz=None,
        horizon=60,
    )
    shares = simulate(make_agent(name, scenario, obey_masks=False), 0).shares
    assert shares[0] > 0.9 and shares[1] == 0


def test_the_outer_loop_reaches_a_user_that_its_first_margin_puts_out_of_range():
    scenario = as_scenario(
        "late-reports",
        rate="lte",
        mean_snr_db=[20, -4],
        fading="none",
        doppler_hz=None,
        horizon=100,
    )
    (episode,) = play_in_batches(make_agent("tbs-olla", scenario), scenario, [0])
    assert episode.violation_slots == 0 and episode.user_rates[1] > 0


@pytest.mark.parametrize(("horizon", "in_one_table"), [(40, True), (300, True), (300, False)])
def test_the_bound_is_the_full_program_without_the_sets_that_have_no_rate(
    horizon, in_one_table, monkeypatch
):
    if not in_one_table:
        monkeypatch.setattr(hindsight, "_MAX_TABLE_VALUES", 1)
    scenario = WEAK_LTE.replace(horizon=horizon)
    table, sets = episode_performance(scenario, 2), (*scenario.virtual_users, ())
    with_nobody = type("Sets", (), scenario.to_dict() | {"virtual_users": sets})
    lenient, expected = (
        oracles.full_program(np.c_[np.where(table, table, empty), np.zeros(horizon)], with_nobody)
        for empty in (0, -1000)
    )
    assert expected < lenient - 0.5
    assert optimum(table, scenario).value == pytest.approx(expected, abs=1e-5)
    assert episode_optimum(scenario, 2).value == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("mean_snr_db", "min_share"), [([-60] * 2, 0.5), ([-100] * 2, 0.5), ([20, -60], [0, 1])]
)
def test_the_bound_is_precise_at_very_low_snrs(mean_snr_db, min_share):
    """The last case forces the weak user into every slot."""
    fields = {"mean_snr_db": mean_snr_db, "min_share": min_share, "fading": "none"}
    scenario = as_scenario(None, report_step_db=0, horizon=20, **fields)
    table = oracles.shannon_performance([mean_snr_db], scenario)
    np.testing.assert_allclose(episode_performance(scenario, 0)[:1], table, rtol=2e-6)
    best = episode_optimum(scenario, 0).value
    assert best == pytest.approx(table[0, 1:].max(), rel=1e-5)
    pair = type("Pair", (), {"predict": lambda _, observation: [2, 3, 3]})()
    assert 0.99 * best < play(pair, make_env(scenario), 0)[0].value <= best * (1 + 2e-6)
