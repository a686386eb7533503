"""The step, the observation and the results, against the worked example and a plain loop."""

import gymnasium
import numpy as np
import pytest

import noma_train
from deadlines.plain import PlainEpisode, example, random_scenario
from noma_agents import make_agent, simulate
from noma_gym import Scenario, episode_arrivals, episode_snr_db
from noma_gym.channel import key_of_seed
from noma_gym.scenario import as_scenario
from noma_gym.tasks.deadlines.capacity import episode_bits
from noma_gym.tasks.deadlines.observation import Reader

ID = "NomaDeadlines-v0"


def make(scenario):
    return gymnasium.make(ID, scenario=scenario).unwrapped


def steps(scenario, actions):
    env = make(scenario)
    env.reset(seed=0)
    return [(x[1], x[4]["utility"], x[4]["cost"]) for x in map(env.step, actions)]


def test_the_worked_example():
    scenario = example(80_000, 60_000)
    bits = episode_bits(scenario, 0)[0]
    assert bits[0].tolist() == [[60_000, 0], [34_594, 0], [27_892, 27_892]]
    assert steps(scenario, (0, 2, 1)) == [(0, 0, 0), (1, 1, 0), (1, 1, 0)]
    assert steps(scenario, (0, 0, 1)) == [(0, 0, 0), (1, 1, 0), (-1.6, 0, 0.8)]
    assert steps(example(80_000, 70_000), (0, 0, 1))[2] == (0, 0, 0)  # it was not deliverable


@pytest.mark.parametrize(
    "radio", [{}, {"rate": "lte"}, {"power": "fixed"}, {"max_rate": None, "max_active": 3}]
)
def test_a_member_is_offered_its_rate_in_whole_bits(radio):
    cell = {"horizon": 30, "n_users": 3, "bandwidth_hz": 5e6} | radio
    bits = episode_bits(Scenario(traffic_mbit_s=1, slot_s=5e-4, **cell), key_of_seed(1))[0]
    env = gymnasium.make("NomaTemporalFair-v0", **cell).unwrapped
    env.reset(seed=1)
    for slot in range(30):
        group = slot % len(env.virtual_users)
        env.step(group)
        users = list(env.virtual_users[group])
        shortfall = env.user_rates[users] * 2500 - bits[slot, group, : len(users)]
        assert ((shortfall > -0.01) & (shortfall < 1)).all()


def test_a_rate_that_is_whole_in_decimals_loses_no_bit():
    scenario = Scenario(traffic="xr", rate="lte", mean_snr_db=[40], fading="none")
    assert (episode_bits(scenario, 0)[0] == 55_547).all()


@pytest.mark.parametrize("seed", range(60))
def test_steps_and_observations_agree_with_a_plain_loop(seed):
    scenario = random_scenario(seed)
    env, plain, reader = make(scenario), PlainEpisode(scenario, seed), Reader.of(scenario)
    actions = np.random.default_rng(seed).integers(env.action_space.n, size=scenario.horizon)
    env.reset(seed=seed + 1)
    env.step(0)  # nothing of another episode may remain
    observation, slacks = env.reset(seed=seed)[0], np.zeros(scenario.n_users)
    snr_db, arrivals = episode_snr_db(scenario, seed), episode_arrivals(scenario, seed)
    for slot, (waiting, sent, done, cost, next_slacks) in enumerate(plain.play(actions)):
        assert observation in env.observation_space
        seen = reader.read(observation[None])
        for user, packets in enumerate(waiting):
            shown = np.array([*packets, *[(0, 0)] * 3][:3])
            assert seen.packet_bits[0, user].tolist() == shown[:, 0].tolist()
            assert seen.packet_slots[0, user].tolist() == shown[:, 1].tolist()
            assert seen.queued[0, user] == len(packets)
            assert seen.backlog_bits[0, user] == pytest.approx(sum(x for x, _ in packets), 1e-5)
            past = [t for t, owner, _ in arrivals if owner == user and t <= slot]
            assert seen.since_arrival[0, user] == slot - max(past, default=-1)
        for group, users in enumerate(scenario.virtual_users):
            assert (seen.bits[0, group, : len(users)] == plain.bits[slot, group, users]).all()
        np.testing.assert_array_equal(seen.alone_bits[0], plain.bits[slot].max(axis=0))
        mean_bits = plain.bits[: slot + 1].max(axis=1).mean(axis=0)
        np.testing.assert_allclose(seen.mean_bits[0], mean_bits, 1e-6)
        history_db = snr_db[np.maximum(0, slot - np.arange(4))].T
        np.testing.assert_allclose(seen.snr_db[0], history_db, atol=1e-3)
        np.testing.assert_allclose(seen.slack[0], slacks, atol=1e-4)
        assert seen.slots_left == scenario.horizon - slot

        observation, reward, _, _, info = env.step(actions[slot])
        assert (info["utility"], info["cost"]) == (len(done), pytest.approx(cost, abs=1e-12))
        assert reward == pytest.approx(len(done) - scenario.penalty * cost)
        np.testing.assert_allclose(env.user_rates * 1e4, sent)
        slacks = next_slacks
    assert not observation[env.layout.queued].any()


def test_the_observation_shows_nothing_of_the_future():
    def first_observations(later_db, later_packet):
        trace = np.r_[np.full((6, 2), 12.0), np.full((14, 2), later_db)]
        rows = [(0, 0, 50_000), (2, 1, 300_000), later_packet]
        env = make(Scenario(trace=trace, horizon=20, traffic=rows))
        return [env.reset(seed=0)[0], *(env.step(0)[0] for _ in range(5))]

    one, other = first_observations(30, (6, 0, 10)), first_observations(-20, (9, 1, 999))
    np.testing.assert_array_equal(one, other)


def test_copies_play_the_single_envs_episodes_across_blocks_and_resets():
    scenario = as_scenario("xr", traffic="poisson", horizon=70, power="fixed")
    vector = gymnasium.make_vec(ID, 600, scenario=scenario, autoreset_mode="SameStep")
    assert vector.episodes.source.block_slots < scenario.horizon
    single, generator = make(scenario), np.random.default_rng(0)
    vector.reset(seed=0), single.reset(seed=599)
    for _ in range(160):
        actions = generator.integers(15, size=600)
        observations, rewards, *_ = vector.step(actions)
        observation, reward, ended, *_ = single.step(actions[-1])
        np.testing.assert_array_equal(observations[-1], single.reset()[0] if ended else observation)
        assert rewards[-1] == reward


def test_copies_that_are_out_of_step_play_the_single_envs_episodes():
    scenario = as_scenario("xr", horizon=400, mobility="random-walk")
    vector, single = gymnasium.make_vec(ID, 600, scenario=scenario), make(scenario)
    vector.reset(seed=0), single.reset(seed=599)
    for slot, actions in enumerate(np.random.default_rng(0).integers(15, size=(300, 600))):
        if slot == 45:
            vector.reset(options={"reset_mask": np.arange(600) % 2 == 1}), single.reset()
        np.testing.assert_array_equal(vector.step(actions)[0][-1], single.step(actions[-1])[0])


def test_results_and_the_log_count_what_the_plain_loop_does():
    scenario = as_scenario("xr", horizon=400, traffic="poisson", packet_rate_hz=200, slot_s=5e-4)
    episode = simulate(make_agent("round-robin", scenario), 4)
    plain = PlainEpisode(scenario, 4)
    slots = list(plain.play(np.arange(400) % 15))
    users, sizes, delays = np.array([packet for slot in slots for packet in slot[2]]).T
    arrived = np.bincount([packet[0] for packet in plain.packets])
    missed = -slots[-1][4].clip(max=0)
    assert episode.violation_slots == pytest.approx(missed.sum()) and missed.any()
    assert episode.value * 400 == pytest.approx(len(users) - 2 * missed.sum())
    assert episode.delivery_ratio == len(users) / arrived.sum()
    np.testing.assert_array_equal(episode.user_delivery_ratios, np.bincount(users) / arrived)
    assert episode.goodput_mbit_s == pytest.approx(sizes.sum() / 0.2 / 1e6)
    assert episode.mean_delay_ms == pytest.approx(delays.mean() / 2)
    assert episode.p99_delay_ms == np.quantile(delays, 0.99, method="inverted_cdf") / 2
    deliverable = np.bincount([packet[0] for packet in plain.packets if packet[3]])
    assert episode.worst_share_violation == pytest.approx((missed / deliverable).max())

    log = noma_train.log_episode("round-robin", scenario, seed=4)
    np.testing.assert_array_equal(log.sent_bits, np.ravel([slot[1] for slot in slots]))
    np.testing.assert_allclose(log.slack, np.ravel([slot[4] for slot in slots]), atol=1e-12)
    np.testing.assert_array_equal(log.delivered[-5:], np.bincount(users))
    np.testing.assert_array_equal(log.dropped[-5:], arrived - np.bincount(users))


def test_the_text_frame_lists_the_queues():
    env = gymnasium.make(ID, scenario=example(80_000, 60_000), render_mode="ansi")
    env.reset(seed=0)
    env.step(0)
    rows = [line.split() for line in env.render().splitlines()[-2:]]
    assert rows == [
        ["*", "0", "1", "20.0", "1", "0/0", "80%"],
        ["1", "1", "60.0", "2", "0/0", "80%"],
    ]
    env.step(0), env.step(1)
    assert "violation: 0.8 packets" in env.render() and env.render().rstrip().endswith("below")
