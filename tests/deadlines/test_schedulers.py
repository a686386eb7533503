"""The schedulers: their decisions in cases with a known answer, their forecasts and their order."""

import gymnasium
import numpy as np
import pytest

from deadlines.plain import example
from noma_agents import agents_for, make_agent, simulate
from noma_agents.deadlines.forecast import ChannelForecast, traffic_model
from noma_agents.playing import play_in_batches
from noma_gym import InputError, Scenario
from noma_gym.channel import key_of_seed
from noma_gym.scenario import as_scenario
from noma_gym.tasks.deadlines.capacity import episode_bits
from noma_gym.tasks.deadlines.observation import Reader

RULES = ["proportional-fair", "max-weight", "m-lwdf", "exp-rule", "edf", "srpt"]


def observations(scenario, actions, seed=0):
    env = gymnasium.make(scenario.env_id, scenario=scenario)
    return np.array([env.reset(seed=seed)[0], *(env.step(action)[0] for action in actions)])


def steady(rows, mean_snr_db=(20, 20, 20, 20), **fields):
    """One user a slot. At 20 dB it gets 60,000 bits."""
    channel = {"mean_snr_db": mean_snr_db, "fading": "none", "max_active": 1}
    return Scenario(traffic=rows, **{"horizon": 30} | channel | fields)


def mean_value(name, scenario, episodes, **options):
    played = play_in_batches(make_agent(name, scenario, **options), scenario, range(episodes))
    return np.mean([episode.value for episode in played])


@pytest.mark.parametrize(
    ("name", "user"), [("m-lwdf", 0), ("exp-rule", 0), ("edf", 0), ("max-weight", 1), ("srpt", 2)]
)
def test_on_equal_channels_each_rule_serves_whom_its_name_says(name, user):
    scenario = steady([(0, 0, 200_000), (1, 1, 400_000), (2, 2, 100_000)])
    assert make_agent(name, scenario).predict(observations(scenario, [3, 3])[-1])[0] == user


@pytest.mark.parametrize(
    ("name", "urgency", "fairness"),
    [("max-weight", 1, 0), ("m-lwdf", 1, 1), ("exp-rule", 1.609, 1)],
)
def test_the_textbook_options_give_the_textbook_rule(name, urgency, fairness):
    scenario = as_scenario("xr", horizon=200)
    shown = observations(scenario, np.random.default_rng(0).integers(15, size=199))
    seen = Reader.of(scenario).read(shown)
    waits = (11 - seen.packet_slots[..., 0]) * (seen.queued > 0)
    scaled = -np.log(0.2) / 10 * waits
    weights = {
        "max-weight": seen.backlog_bits,
        "m-lwdf": waits / seen.mean_bits,
        "exp-rule": np.exp(scaled / (1 + scaled.mean(1, keepdims=True) ** 0.5)) / seen.mean_bits,
    }[name] * (seen.queued > 0)
    by_member = np.pad(weights, ((0, 0), (0, 1)))[:, scenario.quotas.members]
    measures = (by_member * seen.bits).sum(axis=2)

    def is_best(**options):
        actions = make_agent(name, scenario, **options).predict(shown)[0]
        return measures[np.arange(200), actions] >= 0.999 * measures.max(axis=1)

    assert is_best(urgency=urgency, fairness=fairness).all()
    assert not is_best().all()


def test_proportional_fair_takes_turns_where_greedy_does_not():
    scenario = steady([(0, 0, 10**6), (0, 1, 10**6)], (20, 10), horizon=10)
    assert simulate(make_agent("greedy", scenario), 0).shares.tolist() == [1, 0]
    assert simulate(make_agent("proportional-fair", scenario), 0).shares.min() >= 0.4


@pytest.mark.parametrize("name", ["edf", "m-lwdf", "exp-rule", "max-weight"])
def test_the_patches_pass_over_a_packet_that_cannot_finish(name):
    scenario = steady([(0, 0, 2_000_000), (1, 1, 200_000)])
    seen = observations(scenario, [3])[-1]
    assert make_agent(name, scenario).predict(seen)[0] == 0
    assert make_agent(name, scenario, patched=True).predict(seen)[0] == 1


def test_lookahead_finds_the_one_schedule_that_delivers_both_packets():
    assert simulate(make_agent("lookahead", example(80_000, 60_000)), 0).utility == 2 / 3


def test_lookahead_serves_the_user_whose_floor_is_at_stake():
    rows = [(0, 0, 110_000), (0, 1, 110_000)]
    for floors in ([0, 1], [1, 0]):
        scenario = steady(rows, (20, 20), deadline_slots=2, min_delivery=floors)
        assert (
            simulate(make_agent("lookahead", scenario), 0).user_delivery_ratios.tolist() == floors
        )


@pytest.mark.parametrize(
    ("options", "slots_served"),
    [
        ({}, [86, 48, 54, 68, 60]),
        (  # the defaults of c8860eb
            {"candidates": 4, "rollouts": 16, "depth_slots": 14, "relative_weights": False},
            [74, 48, 59, 63, 56],
        ),
    ],
)
def test_lookaheads_decisions_are_the_released_ones(options, slots_served):
    scenario = as_scenario("xr", horizon=200, traffic_mbit_s=14)
    shares = simulate(make_agent("lookahead", scenario, **options), 3).shares
    np.testing.assert_allclose(200 * shares, slots_served)


def test_the_forecast_is_far_closer_than_the_present_rate():
    scenario = as_scenario("xr", horizon=300, max_rate=None)
    seen = Reader.of(scenario).read(observations(scenario, [0] * 289))
    forecast = ChannelForecast(scenario, 9).bits(seen, np.arange(290))[0]
    truth = episode_bits(scenario, key_of_seed(0))[0]
    error, held_error = (
        np.abs(each - truth[8:298]).mean() for each in (forecast[:, 8], truth[:290])
    )
    assert error < held_error / 10


def test_the_model_of_the_traffic_has_each_users_rate_and_size():
    model = traffic_model(Scenario(traffic="poisson", packet_rate_hz=[50, 400], traffic_mbit_s=4))
    np.testing.assert_allclose(model.gap_slots.mean(axis=1), [20, 2.5], rtol=0.08)
    np.testing.assert_allclose(model.bits.mean(axis=1), [80_000, 10_000])


def test_patches_planning_and_learning_each_add_value():
    scenario = as_scenario("xr", horizon=150)
    patched = {name: mean_value(name, scenario, 24, patched=True) for name in RULES}
    assert all(mean_value(name, scenario, 24) < patched[name] for name in RULES)
    planned = mean_value("lookahead", scenario, 24)
    assert max(*patched.values(), mean_value("lookahead", scenario, 24, candidates=1)) < planned
    assert max(patched.values()) < mean_value("pretrained", scenario, 24)


@pytest.mark.parametrize("name", agents_for(as_scenario("xr")))
def test_an_episode_is_the_same_alone_and_in_a_batch(name):
    scenario = as_scenario("xr", horizon=40, packet_rate_hz=500, traffic="poisson")
    in_batch = list(play_in_batches(make_agent(name, scenario), scenario, [5, 6, 7]))[1]
    np.testing.assert_array_equal(simulate(make_agent(name, scenario), 6).shares, in_batch.shares)


@pytest.mark.parametrize(
    ("name", "option"),
    [("lookahead", {"rollouts": 0}), ("srpt", {"patched": "yes"}), ("edf", {"urgency": np.nan})],
)
def test_bad_options_are_refused(name, option):
    with pytest.raises(InputError, match=next(iter(option))):
        make_agent(name, as_scenario("xr"), **option)
