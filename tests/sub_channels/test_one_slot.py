"""What an action earns on sub-channels, and how `best` and `ceiling` enclose the optimum."""

import numpy as np
import pytest

from noma_gym import InputError, Scenario
from noma_gym.problems import MultiCarrier
from noma_gym.tasks.power_control.powers import Demands, best_values, demands_of
from sub_channels.brute_force import optimum

SNR_DB = np.array([[[20.0, 10, 0], [5, 15, 12]]])


def cell(n_users, max_active=2, max_rate=6, **settings):
    problem = MultiCarrier(**settings)
    fields = {"n_users": n_users, "max_active": max_active, "max_rate": max_rate}
    return problem, Scenario(problem=problem, **fields)


def measure(outcome, thresholds):
    return outcome.utility + (outcome.usage * thresholds).sum(axis=1)


def enclosure(problem, scenario, snr_db, thresholds):
    """The measures of `best` and of `ceiling`."""
    actions = problem.best(scenario, snr_db, thresholds)
    assert all(action in problem.action_space(scenario) for action in actions)
    played = problem.play(scenario, snr_db, actions.astype(float))
    assert not played.metrics["outage"].any()
    ceiling = problem.ceiling(scenario, snr_db, thresholds)
    assert ((ceiling.usage >= 0) & (ceiling.usage <= 1)).all()
    return measure(played, thresholds), measure(ceiling, thresholds)


def drawn_cell(rng, n_subchannels, n_users, max_active):
    return cell(
        n_users,
        max_active,
        [2, 4, None][rng.integers(3)],
        n_subchannels=n_subchannels,
        weights=rng.permutation([1, *rng.choice([0, 0.3, 1, 1.5, 2.2], n_users - 1)]),
        min_rate=rng.choice([0, 0.5, 1, 2], n_users),
        power_price=rng.choice([0, 0, 0.5, 3]),
    )


@pytest.mark.parametrize(
    ("action", "rates", "usage", "priced_utility", "outage"),
    [
        ([[0.1, 0.4, 0], [0, 0.1, 0.4]], [2.196159, 2.373605, 1.007306], [0.5, 1, 0.5], 2.47899, 0),
        ([[0.2, 0.8, 0], [0, 0.2, 0.8]], [2.196159, 2.373605, 1.007306], [0.5, 1, 0.5], 2.47899, 0),
        ([[0.05, 0.2, 0.01], [-1, 0.25, 0]], [1.729716, 2.828165, 0], [0.5, 1, 0], 2.693023, 0),
        ([[0.4, 0.1, 0], [0, 0.1, 0.4]], [3, 1.436371, 1.007306], [0.5] * 3, 1.943676, 0.25),
        ([[0, -0.1, 0], [0, 0, -1]], [0, 0, 0], [0, 0, 0], 0, 0),
    ],
)
def test_worked_values(action, rates, usage, priced_utility, outage):
    problem, scenario = cell(3, n_subchannels=2)
    outcome = problem.play(scenario, SNR_DB, np.array([action]))
    assert outcome.rates[0] == pytest.approx(rates, abs=1e-6)
    assert outcome.utility[0] == pytest.approx(sum(rates), abs=2e-6)
    assert outcome.usage[0].tolist() == usage
    assert outcome.metrics["outage"][0] == outage
    problem, scenario = cell(3, n_subchannels=2, weights=(0.5, 1, 1), power_price=2)
    priced = problem.play(scenario, SNR_DB, np.array([action]))
    assert priced.utility[0] == pytest.approx(priced_utility, abs=1e-6)


def test_ties_go_to_the_first_user():
    problem, scenario = cell(3, n_subchannels=1, min_rate=0)
    outcome = problem.play(scenario, np.full((1, 1, 3), 10.0), np.full((1, 1, 3), 0.5))
    assert outcome.rates[0] == pytest.approx([np.log2(6), np.log2(11 / 6), 0])


@pytest.mark.parametrize("seed", range(18))
def test_best_and_ceiling_enclose_the_optimum(seed):
    rng = np.random.default_rng(seed)
    shape = [(1, 4, 3), (2, 3, 2), (1, 5, 2), (3, 2, 1), (1, 4, 3), (2, 3, 3)][seed % 6]
    problem, scenario = drawn_cell(rng, *shape)
    snr_db = rng.normal(14, 10, (1, *shape[:2])).round(-1 if seed % 5 == 0 else 3)  # some tie
    thresholds = rng.normal(0.7, 1.5, (1, shape[1]))
    settings = np.array(problem.weights), np.array(problem.min_rate), scenario.max_rate
    exact = optimum(snr_db[0], thresholds[0], shape[2], *settings, problem.power_price)
    (best,), (ceiling,) = enclosure(problem, scenario, snr_db, thresholds)
    assert best - 1e-6 <= exact <= ceiling + 1e-6
    slack = 0.0 if shape[0] == 1 else 0.02 * exact  # a price on power is exact for one
    assert best >= exact - slack - 1e-3
    assert ceiling <= exact + slack + 1e-6


@pytest.mark.parametrize("max_active", [1, 2, 3])
@pytest.mark.parametrize("max_rate", [3, None])
def test_one_sub_channel_is_power_control(max_active, max_rate):
    rng, min_rate = np.random.default_rng(max_active), (1, 0.5, 2, 0, 1, 3)
    problem, scenario = cell(6, max_active, max_rate, n_subchannels=1, min_rate=min_rate)
    snr_db, thresholds = rng.normal(12, 12, (500, 1, 6)), rng.normal(1, 2, (500, 6))

    def exact(sinr_margin):
        needed, cap = demands_of(min_rate, max_rate)
        demands = Demands(sinr_margin * needed, max(cap, sinr_margin * needed.max()))
        values = best_values(demands, scenario.quotas.members, 10 ** (snr_db[:, 0] / 10))
        return (values + thresholds @ scenario.membership.T).max(axis=1).clip(min=0)

    best, ceiling = enclosure(problem, scenario, snr_db, thresholds)
    assert ceiling == pytest.approx(exact(1), abs=1e-7)
    assert best == pytest.approx(exact(1.0001), abs=1e-3)


def test_weighted_sum_rate_of_the_optimal_algorithm():
    """Salaün, Coupechoux and Chen's (IEEE Trans. Signal Processing 68, 2020) gives 2.2941 here."""
    settings = {"n_subchannels": 3, "weights": (0.67, 0.55, 0.34, 0.87), "min_rate": 0}
    snr_db = np.array([[[6.4, 5.2, 13.2, -5.4], [8.2, -0.7, 9.5, -2.2], [4.4, 16.8, 3.8, -3.5]]])
    best, ceiling = enclosure(*cell(4, 2, None, **settings), snr_db, np.zeros((1, 4)))
    assert [*best, *ceiling] == pytest.approx([2.2941] * 2, abs=5e-6)


@pytest.mark.parametrize("seed", range(40))
def test_no_action_near_the_best_beats_the_ceiling(seed):
    rng = np.random.default_rng(seed)
    shape = rng.choice([1, 2, 4, 9]), rng.integers(4, 9)
    problem, scenario = drawn_cell(rng, *shape, rng.integers(1, 5))
    snr_db = rng.normal(rng.choice([-30, 5, 15, 60]), rng.choice([0, 10, 100]), (40, *shape))
    thresholds = rng.normal(0.5, 2, (40, shape[1])) * rng.choice([0, 1, 1])
    best, ceiling = enclosure(problem, scenario, snr_db, thresholds)
    assert (best >= 0).all()
    assert (best <= ceiling + 1e-8).all()
    assert (ceiling - best <= (scenario.max_performance + abs(thresholds).sum(1)) / shape[0]).all()
    for spread in (0.001, 0.03, 1):
        others = problem.best(scenario, snr_db, thresholds + rng.normal(0, spread, shape[1]))
        others = others * rng.lognormal(0, spread, others.shape)
        assert (measure(problem.play(scenario, snr_db, others), thresholds) <= ceiling + 1e-8).all()


def test_the_ceiling_is_close_and_its_usage_is_its_slope():
    rng, (problem, scenario) = np.random.default_rng(0), cell(8)
    snr_db, thresholds = rng.normal(18, 10, (300, 4, 8)), rng.uniform(0, 3, (300, 8))
    best, ceiling = enclosure(problem, scenario, snr_db, thresholds)
    assert best.sum() > 0.999 * ceiling.sum()
    outcome = problem.ceiling(scenario, snr_db, thresholds)
    for spread in (0.01, 1):  # the dual solver takes each outcome as a plane below the function
        moved = thresholds + rng.normal(0, spread, thresholds.shape)
        there = measure(problem.ceiling(scenario, snr_db, moved), moved)
        assert (measure(outcome, moved) <= there + 1e-5).all()


def test_equal_sub_channels_need_not_have_equal_sets():
    """The budget lets five of the eight carry the least rate, and all tie at the price of power."""
    problem, scenario = cell(2, 1, 2, n_subchannels=8, min_rate=2)
    snr_db = np.full((1, 8, 2), 10 * np.log10(3 * 5.5 / 8))
    best, ceiling = enclosure(problem, scenario, snr_db, np.zeros((1, 2)))
    assert [*best, *ceiling] == pytest.approx([2 * 5 / 8, 2 * 5.5 / 8])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"link": "uplink"}, "holds only for link='downlink'"),
        ({"sic_residual": 0.01}, "holds only for sic_residual=0"),
        ({"rate": "lte"}, "holds only for rate='shannon'"),
        ({"power": "fixed"}, "option of the schedulers"),
        ({"n_users": 3, "virtual_users": [[0], [1], [2], [0, 1]]}, "drop virtual_users"),
        ({"max_rate": 0.5}, "above max_rate"),
        ({"n_users": 9, "max_active": 9}, "max_active must be"),
        ({"problem": "MultiCarrier(weights=(1, 2))"}, "weights has 2 values"),
        ({"problem": "MultiCarrier(min_rate=[1, 2])"}, "min_rate has 2 values"),
        ({"problem": "MultiCarrier(weights=0)"}, "weights are all 0"),
        ({"problem": "MultiCarrier(weights=(1, -1))"}, r"weights\[1\] must be"),
        ({"problem": "MultiCarrier(power_price=-1)"}, "power_price must be"),
        ({"problem": "MultiCarrier(n_subchannels=2.5)"}, "n_subchannels must be a whole"),
    ],
)
def test_refusals(fields, message):
    with pytest.raises(InputError, match=message):
        Scenario(**{"problem": MultiCarrier()} | fields)


def test_a_channel_of_another_shape_is_refused():
    problem, scenario = cell(3)
    with pytest.raises(InputError, match=r"must have \(4, 3\)"):
        problem.play(scenario, SNR_DB[:, :1], np.zeros((1, 4, 3)))
