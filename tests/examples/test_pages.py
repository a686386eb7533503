"""The code in the README and the manual, run as a reader would paste it."""

import re

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers.vector import NormalizeObservation, NormalizeReward, RecordEpisodeStatistics

from noma_gym.scenario.suite import as_scenario
from pages import CLIENTS


@pytest.mark.slow
def test_the_readme_scores_each_of_its_agents(run, capsys):
    script = run("README.md")
    printed = capsys.readouterr().out
    for name in script.agents:
        assert re.search(rf"^{name} +0\.\d+ \[", printed, re.MULTILINE)
    assert script.priced["tbs"]["score_low"] > script.priced["random"]["score_high"]


@pytest.mark.slow
def test_the_three_steps_of_the_first_page(run):
    script = run("docs/index.md")
    assert (script.info["shares"] >= 0.2).all()
    assert script.comparison["set-q"]["score"] > 0.8  # random play scores 0.6


@pytest.mark.slow
def test_the_environment_page(run):
    assert run("docs/environment.md").model.num_timesteps == 4096


def test_the_page_of_the_papers_task(run):
    script = run("docs/temporal-fair.md")
    assert script.total_reward > 0  # the page itself asserts that the quotas are met


@pytest.mark.slow
def test_the_page_on_a_problem_of_your_own(run):
    script = run("docs/own-problem.md")
    assert script.comparison["tbs"]["score"] > 0.98
    powers = [row["power"] for row in script.result.rows if row["agent"] == "tbs"]
    assert powers == sorted(powers, reverse=True)
    script.noma_gym.check_problem(problem=script.Nakagami())


def test_the_optimum_page(run):
    script = run("docs/optimum.md")
    assert 0.5 * script.best.value < script.value < script.best.value


def test_the_scenarios_page(run):
    script = run("docs/scenarios.md")
    assert script.shorter == script.scenario.replace(horizon=200)


@pytest.mark.slow
def test_the_schedulers_page(run):
    script = run("docs/schedulers.md")
    assert (script.info["shares"] >= 0.2).all()
    assert script.episode.worst_share_violation < 0.02


@pytest.mark.slow
def test_the_training_page(run):
    script = run("docs/training.md")
    assert script.run.finished
    assert isinstance(script.noisy.agent().env, script.NoisyCsi)
    assert script.env.action_space.contains(script.aided.predict(script.env.reset(seed=0)[0])[0])


def test_the_traces_page(run):
    for user in range(3):
        reports = np.random.default_rng(user).integers(1, 16, 5000)
        np.savetxt(f"ue{user}.csv", reports, fmt="%d", header="dl_cqi", comments="")
    script = run("docs/traces.md")
    assert script.trace.snr_db.shape == (5000, 3)
    assert script.env.unwrapped.scenario.n_users == 3


@pytest.mark.slow
def test_maskable_ppo_learns_across_processes_and_breaks_no_quota(run):
    script = run(CLIENTS, "MaskablePPO over SubprocVecEnv")
    shares_in_training = np.array([episode["shares"] for episode in script.model.ep_info_buffer])
    assert len(shares_in_training) == 100
    assert (shares_in_training >= as_scenario("20-slots").min_share).all()
    assert script.comparison["masked"]["quotas_met"] == 1
    assert script.comparison["masked"]["score_low"] > script.comparison["random"]["score_high"]


def recorded_returns(mode):
    envs = gym.make_vec("noma_gym:NomaTemporalFair-v0", 2, mode, horizon=100)
    scaled = NormalizeReward(NormalizeObservation(RecordEpisodeStatistics(envs)))
    scaled.reset(seed=0)
    for _ in range(100):
        *_, infos = scaled.step(np.stack(envs.call("action_masks")).argmax(axis=1))
    scaled.close()
    return infos["episode"]["r"]


@pytest.mark.slow
def test_the_three_vector_envs_give_the_same_returns():
    native, *others = map(recorded_returns, ("vector_entry_point", "sync", "async"))
    assert (native > 0).all()
    np.testing.assert_array_equal(others, [native, native])
