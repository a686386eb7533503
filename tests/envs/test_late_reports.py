"""NomaLinkAdaptation-v0, against a plain implementation of one slot at a time."""

import itertools

import gymnasium
import numpy as np
import pytest
from scipy import special

import noma_gym
import oracles
from noma_agents.playing import play
from noma_agents.wrappers import FlatAction, MaskInInfo, SubtractBest
from noma_gym import InputError, Scenario, episode_performance, episode_snr_db, optimum
from noma_gym.channel import sources
from noma_gym.radio import CQI_EFFICIENCY_BPS_HZ
from playing import BOTH_TASKS, LATE, make, make_vec

KINDS = {name: fields for name, fields in BOTH_TASKS.items() if name.startswith("late")} | {
    "uncapped": LATE | {"max_rate": None},
    "capped-lte": LATE | {"rate": "lte", "max_rate": 2, "edge_snr_db": -5},
    "perfect": {"report_period_slots": 1, "report_delay_slots": 0, "report_step_db": 0},
    "upper-bounds": LATE | {"min_share": 0.1, "max_share": 0.25},
}
every_kind = pytest.mark.parametrize("fields", KINDS.values(), ids=KINDS)


def plain_slot(scenario, assumed_db, true_db):
    """Each member's rate if it decodes, and whether it does."""
    assumed, true = 10 ** (assumed_db / 10), 10 ** (true_db / 10)
    sinr = oracles.shared_sinr(assumed[None], "downlink")[0]
    order, powers = np.argsort(-assumed_db, kind="stable"), []
    for member in order:
        powers.append(sinr * (1 / assumed[member] + sum(powers)))
    cap = min(scenario.max_rate or np.inf, scenario.max_performance / len(order))
    rate = min(np.log2(1 + sinr), cap)
    needed = 2**rate - 1
    if scenario.rate == "lte":
        levels = [(0, 0)] + [
            (min(efficiency, cap), 10 ** (threshold_db / 10))
            for efficiency, threshold_db in zip(
                CQI_EFFICIENCY_BPS_HZ, scenario.cqi_thresholds_db, strict=True
            )
        ]
        rate = max(rate for rate, threshold in levels if threshold <= sinr)
        needed = min(threshold for each, threshold in levels if each == rate)
    decoded = np.zeros(len(order), bool)
    for k, member in enumerate(order):
        gain = true[member]
        heard = [powers[j] * gain / (1 + gain * sum(powers[:j])) for j in range(k, len(order))]
        decoded[member] = min(heard) >= needed * (1 - 1e-9)
    return rate, decoded


class Dice:
    def __init__(self, env):
        self.space, self.actions, self.observations = env.action_space, [], []
        self.space.seed(0)

    def predict(self, observation):
        self.observations.append(observation)
        self.actions.append(self.space.sample())
        return self.actions[-1]


@pytest.mark.parametrize(
    ("true_db", "decoded"),
    [((17, 7), [1, 1]), ((15, 7), [0, 1]), ((17, 5), [1, 0]), ((16, 6), [1, 1])],
)
def test_reference_values_at_assumed_snrs_of_16_and_6_db(true_db, decoded):
    trace = [[18, 4]] * 25 + [true_db]
    env = gymnasium.make(noma_gym.LINK_ADAPTATION_ENV_ID, trace=trace, horizon=1, min_share=0)
    log = {}

    class Pair:
        def predict(self, observation):
            return [2, 4, 2]  # margins of 2 and -2 dB

    (episode,) = play(Pair(), env, 0, lambda batch, _: log.update(batch.details()))
    assert log["power_fraction"][0] == pytest.approx([0.072097, 0.927903], abs=1e-6)
    assert (log["margin_db"].tolist(), log["report_db"].tolist()) == ([[2, -2]], [[18, 4]])
    assert episode.user_rates == pytest.approx(1.952419 * np.array(decoded), abs=1e-6)
    assert episode.shares.tolist() == log["decoded"][0].tolist() == decoded
    assert episode.block_error_rate == 1 - np.mean(decoded)


@every_kind
def test_reports_and_outcomes_are_those_of_a_plain_implementation(fields, monkeypatch):
    monkeypatch.setattr(sources, "_MAX_BLOCK_SLOTS", 7)
    env = make(horizon=120, **fields)
    scenario, layout, policy, logs = env.unwrapped.scenario, env.unwrapped.layout, Dice(env), []
    (episode,) = play(policy, env, 3, lambda batch, _: logs.append(batch.details()))
    true_db, n = episode_snr_db(scenario, 3), scenario.n_users
    period, delay, step = (
        getattr(scenario, f"report_{n}") for n in ("period_slots", "delay_slots", "step_db")
    )
    measured_db = np.round(true_db / step) * step if step else true_db
    rates, verdicts = np.zeros((120, n)), np.zeros((124, n))
    for slot, (group, *margins) in enumerate(policy.actions):
        observation, reports_db = policy.observations[slot], logs[slot]["report_db"][0]
        newest = (slot - delay) // period * period
        assert observation[layout.report_age] * (delay + period) == pytest.approx(slot - newest)
        for older, shown in enumerate(observation[layout.reports].reshape(n, 4).T):
            if (taken := newest - older * period) >= 0:
                np.testing.assert_allclose(
                    shown, np.clip(measured_db[taken] / 64, -1, 1), atol=1e-6
                )
        if newest >= 0:
            np.testing.assert_allclose(reports_db, measured_db[newest], atol=1e-9)
        np.testing.assert_array_equal(
            observation[layout.outcomes].reshape(n, 4).T[::-1], verdicts[slot : slot + 4]
        )
        users = list(scenario.virtual_users[group])
        assumed_db = reports_db[users] - np.array(scenario.margins_db)[margins[: len(users)]]
        rate, decoded = plain_slot(scenario, assumed_db, true_db[slot, users])
        rates[slot, users], verdicts[slot + 4, users] = (
            rate * decoded,
            (2 * decoded - 1) * (rate > 0),
        )
        np.testing.assert_allclose(logs[slot]["rate_bps_hz"][0], rates[slot], atol=1e-9)
        if slot < 119 and rate:
            needed_db = 64 * policy.observations[slot + 1][layout.needed_snr][::4][users]
            assert ((true_db[slot, users] - needed_db) * (2 * decoded - 1) > -1e-4).all()
    window = scenario.replace(horizon=scenario.fairness_window)
    counts = (verdicts[4:] > 0).reshape(-1, window.horizon, n).sum(axis=1)
    missed = sum(oracles.violation(window, each, window.horizon) for each in counts)
    assert episode.value == pytest.approx((rates.sum() - scenario.penalty * missed) / 120)
    assert episode.block_error_rate == (verdicts < 0).sum() / (verdicts != 0).sum()
    env.reset(seed=3)
    total = sum(env.step(action)[1] for action in policy.actions)
    assert total * scenario.max_performance / 120 == pytest.approx(episode.value)


def test_reports_from_before_the_episode_continue_its_channel():
    envs = make_vec(600, mean_snr_db=0, report_step_db=0, **LATE)
    first = envs.reset(seed=0)[0][:, envs.layout.reports].reshape(-1, 4)  # slots -5 to -20
    for _ in range(4):
        envs.step(np.zeros((600, 3), int))
    gains, now = 10 ** (6.4 * first.T.astype(float)), 10 ** (envs.snr_db.ravel() / 10)
    correlations = [np.corrcoef(each, now)[0, 1] for each in gains]
    expected = special.j0(2 * np.pi * 30 * 0.005 * np.arange(1, 5)) ** 2
    np.testing.assert_allclose(correlations, expected, atol=0.06)


def test_reports_from_before_the_episode_stay_in_their_part_of_a_trace():
    trace = np.r_[np.full(70, -20.0), np.arange(30)][:, None]
    envs = make_vec(50, trace=trace, trace_part="eval", horizon=3, report_step_db=0)
    reports_db = 64 * envs.reset(seed=0)[0][:, envs.layout.reports]
    firsts_db = [episode_snr_db(envs.scenario, seed)[0] for seed in range(50)]
    np.testing.assert_allclose(reports_db, firsts_db - 5 * np.arange(1, 5), atol=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_observations_reveal_only_reported_slots_and_outcomes(seed):
    """Move every SNR that is not yet reported, as far as leaves its slot's outcome alone."""
    generator = np.random.default_rng(seed)
    trace, now = generator.normal(10, 8, (65, 3)), generator.integers(5, 40)

    def played(trace):
        env, logs = make(trace=trace, horizon=40, report_period_slots=5), []
        play(policy := Dice(env), env, 0, lambda batch, _: logs.append(batch.details()))
        return policy.observations[: now + 1], np.vstack([log["decoded"] for log in logs])

    observations, decoded = played(trace)
    slots = np.arange(40)[:, None]
    moves = np.where(
        np.isnan(decoded) | (slots >= now), generator.normal(size=(40, 3)), decoded - 0.5
    )
    trace[25:] += 9 * moves * ((slots % 5 != 0) | (slots + 4 > now))
    np.testing.assert_array_equal(played(trace)[0], observations)


def test_nothing_on_the_env_gives_the_true_performance():
    env = make("late-reports").unwrapped
    observation, info = env.reset(seed=0)
    assert not hasattr(env, "performance")
    assert info.keys() == {"utility", "cost", "shares"}
    np.testing.assert_array_equal(env.snr_db, 64 * observation[env.layout.reports][::4])


@pytest.mark.parametrize("seed", range(8))
def test_no_action_sequence_exceeds_the_optimum(seed):
    """Every sequence of a short episode, with quotas that a failure can help to meet."""
    sets = [[[0, 1], [1, 2]], [[0], [1, 2]], [[0, 1, 2]], [[0], [1]]][seed % 4]
    bounds = {
        "min_share": 0,
        "max_share": 1 if seed % 4 == 2 else [0.6, 1, 0.6][: np.max(max(sets)) + 1],
    }
    fields = {
        "virtual_users": sets,
        "margins_db": [-3, 1],
        "rate": "lte" if seed > 5 else "shannon",
    }
    scenario = Scenario(horizon=3, doppler_hz=10, report_delay_slots=1, **fields, **bounds)
    plans = np.array(list(itertools.product(FlatAction(make(scenario)).actions, repeat=3)))
    envs = make_vec(len(plans), scenario)
    envs.reset(seed=[seed] * len(plans))
    returns = sum(envs.step(plans[:, slot])[1] for slot in range(3))
    best = optimum(episode_performance(scenario, seed), scenario).value
    assert 0 < returns.max() * scenario.max_performance / 3 <= best + 1e-5


@every_kind
def test_the_optimum_is_the_full_program_over_all_subsets(fields):
    scenario = Scenario(horizon=5, **fields)
    subsets = {
        s
        for g in scenario.virtual_users
        for k in range(len(g))
        for s in itertools.combinations(g, k + 1)
    }
    known = {n: v for n, v in fields.items() if not n.startswith(("report", "margins"))}
    wider = Scenario(horizon=5, **known | {"virtual_users": sorted(subsets)})
    performance = noma_gym.performance_from_snr(episode_snr_db(scenario, 1), wider)
    with_nobody = type("Sets", (), vars(wider) | {"virtual_users": (*wider.virtual_users, ())})
    performance[performance == 0] = -1000  # a set without a rate serves nobody
    expected = oracles.full_program(np.c_[performance, np.zeros(5)], with_nobody)
    assert optimum(episode_performance(scenario, 1), scenario).value == pytest.approx(
        expected, abs=1e-5
    )


def test_perfect_reports_without_a_margin_earn_the_first_tasks_values():
    env = make(horizon=30, margins_db=0, **KINDS["perfect"])
    env.reset(seed=2)
    earned = [env.step([slot % 15, 0, 0])[-1]["utility"] for slot in range(30)]
    offered = episode_performance(Scenario(horizon=30), 2)
    np.testing.assert_allclose(earned, offered[range(30), np.arange(30) % 15], atol=1e-5)


@pytest.mark.parametrize(
    "action", [3, [3, 0], [15, 0, 0], [7, 0, 10], [7, -1, 0], [7.0, 0, 0], [7, [0, 0]]]
)
def test_a_bad_action_is_refused_and_a_spare_entry_ignored(action):
    env, untouched = make("late-reports").unwrapped, make("late-reports")
    env.reset(seed=0), untouched.reset(seed=0)
    with pytest.raises(InputError, match="margins_db"):
        env.step(action)
    np.testing.assert_equal(env.step([3, 2, 99]), untouched.step([3, 2, 0]))


def test_flat_actions_are_the_distinct_ones():
    flat, env = (
        MaskInInfo(FlatAction(make("late-reports", horizon=5))),
        MaskInInfo(make("late-reports", horizon=5)),
    )
    actions = flat.get_wrapper_attr("actions")
    assert flat.action_space.n == len(np.unique(actions, axis=0)) == 5 * 10 + 10 * 100
    flat_info, info = flat.reset(seed=0)[1], env.reset(seed=0)[1]
    flat.action_space.seed(0)
    for _ in range(5):
        assert env.action_space.sample(mask=info["action_mask"]) in env.action_space
        np.testing.assert_array_equal(
            flat_info["action_mask"], info["action_mask"][0][actions[:, 0]]
        )
        index = flat.action_space.sample(mask=flat_info["action_mask"])
        (*ours, flat_info), (*theirs, info) = flat.step(index), env.step(actions[index])
        np.testing.assert_equal(ours, theirs)
    with pytest.raises(InputError, match="0 to 1049"):
        flat.step(-1)


def test_an_aid_that_needs_the_true_channel_is_refused():
    with pytest.raises(InputError, match="needs the performance values"):
        SubtractBest(make("late-reports"))


def test_a_frame_shows_reports_and_failures():
    text, picture = (
        make("late-reports", render_mode=mode, horizon=2) for mode in ("ansi", "rgb_array")
    )
    for env in (text, picture):
        env.reset(seed=0), env.step([7, 0, 0])
    listed = "  ".join(f"{user}={report:.1f}" for user, report in enumerate(text.unwrapped.snr_db))
    assert text.render().split("(dB):")[1].split() == listed.split()
    assert "served: 0+3   failed: 3" in text.render()
    before = picture.render()
    picture.step([7, 9, 9])
    assert (picture.render() != before).any()
