from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from noma_agents import make_agent, simulate
from noma_gym import Scenario, episode_performance, optimum
from noma_train.cli.app import app
from noma_train.pretraining import lessons, rounds
from noma_train.pretraining.lessons import Lessons, Shelf
from noma_train.pretraining.mix import draw_scenario
from noma_train.pretraining.teacher import hindsight_thresholds, mean_spreads, tempered_future
from noma_train.protocol import evaluation_seeds, validation_seeds
from playing import CHAIN


@pytest.fixture
def pretrain(monkeypatch):
    """The command, with short rounds."""
    monkeypatch.setattr(rounds, "_SCENARIOS_PER_ROUND", 2)
    monkeypatch.setattr(rounds, "_STEPS_PER_ROUND", 3)
    monkeypatch.setattr(rounds, "_n_episodes", lambda scenario: 2)
    return lambda *flags: CliRunner().invoke(app, ["pretrain", "--rounds", "2", *flags])


@pytest.mark.parametrize(
    "fields",
    [
        {"min_share": 0.3},
        {"min_share": 0.1, "max_share": 0.35},
        {"virtual_users": CHAIN, "min_share": 0.35},
        {"n_users": 12},
    ],
)
def test_the_teacher_finds_the_thresholds_of_the_optimum(fields):
    scenario = Scenario(horizon=150, max_rate=None, **fields)
    errors, sizes, spreads, largest = [], [], [], []
    quotas = scenario.quotas
    lower, upper = quotas.lower / 150, quotas.upper / 150
    for seed in range(5):
        performance = episode_performance(scenario, seed)
        (spread,), best = mean_spreads(performance[None]), optimum(performance, scenario)
        future = performance.T[None] / spread
        taught = spread * hindsight_thresholds(quotas.members, future, lower[None], upper[None])[0]
        dual = (performance + scenario.membership @ taught).max(axis=1).mean()
        dual -= np.minimum(taught * lower, taught * upper).sum()
        assert dual == pytest.approx(best.value, abs=0.002 * float(spread))
        largest.append(np.abs(best.thresholds).max() / spread)
        spreads.append(spread)
        errors.append(np.abs(taught - best.thresholds).mean())
        sizes.append(np.abs(best.thresholds).mean())
    # Thresholds of 0 must not do. One cell's quotas can be nearly free, so most must bind hard.
    assert min(largest) > 0.01 and np.median(largest) > 0.1
    assert np.mean(errors) < 0.05 * np.mean(sizes)
    assert np.mean(np.divide(errors, spreads)) < 0.02


@pytest.mark.parametrize("n_slots", [3, 10, 20])
def test_tempering_brings_hindsight_close_to_the_causal_price(n_slots):
    """A user is owed one slot, and serving it costs U(0, 1): the optimal stopping problem."""
    price = 0.5
    for _ in range(n_slots - 1):
        price -= price**2 / 2
    costs = np.random.default_rng(0).random((5000, n_slots, 1))
    plain, tempered = costs.min(axis=1).mean(), tempered_future(costs, 1.0).min(axis=2).mean()
    assert abs(tempered - price) < 0.55 * (price - plain)


def test_tempering_spares_the_slots_that_slow_fading_lets_one_foresee():
    future = np.random.default_rng(0).random((1, 32, 1))
    moved = np.abs(tempered_future(future, 16.0)[0, 0] / future[0, :, 0] - 1)
    assert moved[0] < 0.01 < moved[-8:].mean()


def test_a_shelf_keeps_the_latest_lessons_whole():
    shelf, generator = Shelf(capacity=5), np.random.default_rng(0)
    for first, kept in ((1, {1, 2, 3}), (4, {2, 3, 4, 5, 6})):
        shelf.add(Lessons(*np.tile(np.arange(first, first + 3), (4, 1))))
        sample = shelf.sample(100, generator)
        assert set(sample.features) == kept and (sample.features == sample.stakes).all()


def test_lessons_are_finite_throughout_the_mix():
    generator, weights = (
        np.random.default_rng(0),
        make_agent("pretrained", Scenario()).settings.weights,
    )
    for _ in range(40):
        collected = lessons.collect(draw_scenario(generator), weights, range(2), generator)
        assert all(np.isfinite(part).all() for part in collected)


def test_training_sees_no_held_out_episode_and_none_twice(pretrain, monkeypatch):
    seeds, observed = [], lessons.observed_episodes
    monkeypatch.setattr(
        lessons,
        "observed_episodes",
        lambda scenario, some: seeds.extend(some) or observed(scenario, some),
    )
    for seed in "01":
        assert pretrain("--seed", seed, "--out", f"{seed}.npz").exit_code == 0
    assert len(set(seeds)) == len(seeds) == 16
    assert min(seeds) > max(evaluation_seeds(100_000)[-1], validation_seeds(100_000)[-1])


def test_a_seed_gives_the_same_weights_again_and_they_play(pretrain):
    for name, seed in (("first", "3"), ("again", "3"), ("other", "4")):
        assert pretrain("--seed", seed, "--out", f"{name}.npz").exit_code == 0
    first, again, other = (np.load(f"{name}.npz")["own"] for name in ("first", "again", "other"))
    assert (first == again).all() and (first != other).any()
    agent = make_agent("pretrained", Scenario(horizon=20), weights="first.npz")
    assert simulate(agent, 0).violation_slots == 0


def test_nothing_is_overwritten_unasked(pretrain):
    Path("weights.npz").write_text("mine")
    result = pretrain()
    assert result.exit_code == 2 and "overwrite" in result.output
    assert Path("weights.npz").read_text() == "mine"
    assert pretrain("--overwrite").exit_code == 0
    assert np.load("weights.npz")["rounds"] == 2


@pytest.mark.parametrize(
    "flags",
    [("--rounds", "0"), ("--seed", "-1"), ("--out", "file/w.npz"), ("--out", ".", "--overwrite")],
)
def test_bad_flags_are_refused_before_training(flags, pretrain, monkeypatch):
    monkeypatch.setattr(rounds, "_train", lambda *_: pytest.fail("it trained"))
    Path("file").touch()
    result = pretrain(*flags)
    assert result.exit_code == 2 and "Error: " in result.output
