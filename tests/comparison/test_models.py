"""Run folders and SB3 models."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor

import noma_gym
from noma_gym import InputError, Scenario
from noma_train import compare
from playing import make

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("algorithm", [PPO, DQN])
def test_a_plain_model_and_its_zip_earn_what_sb3_measures(cell, algorithm):
    model = algorithm("MlpPolicy", make(cell), seed=0)
    model.save("plain.zip")
    model.set_env(Monitor(make(cell)))
    model.env.seed(10**9)
    episode_return, _ = evaluate_policy(model, model.env, n_eval_episodes=1)
    comparison = compare({"file": "plain.zip", "object": model}, cell, episodes=1)
    score = episode_return * cell.max_performance / cell.horizon / comparison.optima[0]
    assert comparison["file"]["score"] == comparison["object"]["score"]
    assert comparison["file"]["score"] == pytest.approx(score, abs=1e-5)


@pytest.mark.parametrize(
    ("agent", "fields", "message"),
    [
        ("ppo/0/best_model.zip", {"n_users": 4}, r"Discrete\(6\).*4 users give Discrete\(10\)"),
        ("ppo", {"virtual_users": [[2], [1], [0], [0, 1], [0, 2], [1, 2]]}, "other virtual_users"),
        ("ppo/0/missing.zip", {}, "no model file"),
        ("ppo/0/tensorboard", {}, "holds no run folder"),
    ],
)
def test_a_model_that_does_not_fit_says_how(runs, agent, fields, message):
    with pytest.raises(InputError, match=message):
        compare([runs / agent], **fields)


def test_a_threshold_policy_moves_to_more_users_and_says_so(runs):
    comparison = compare([runs / "threshold"], n_users=4, min_share=0.25, episodes=2)
    row, (record,) = comparison.rows[0], comparison.records["maskable-ppo-threshold"]
    assert (len(row["shares"]), row["quotas_met"]) == (4, 1)
    assert "trained on a scenario that differs in n_users" in str(comparison)
    scenario, second = Scenario(n_users=4, horizon=30), record.thresholds[1]
    best = noma_gym.optimum(noma_gym.episode_performance(scenario, second["seed"]), scenario)
    assert second["optimal"] == pytest.approx(best.thresholds)
    assert np.shape(second["learned"]) == (30, 4)


def test_a_copied_run_does_not_count_as_another_seed(runs):
    shutil.copytree(runs / "ppo/0", "copy")
    with pytest.raises(InputError, match="training seed twice"):
        compare([runs / "ppo", "copy"])


def test_runs_with_other_settings_stay_apart_and_poor_training_is_flagged(runs):
    record = shutil.copytree(runs / "ppo/1", Path("longer")) / "run.json"
    stored = json.loads(record.read_text())
    stored["settings"]["steps"] = 5000
    stored["curve"][0]["value"] = 99
    record.write_text(json.dumps(stored))
    comparison = compare([runs / "ppo/0", "longer"], episodes=2)
    assert [row["n_seeds"] for row in comparison.rows] == [1, 1, 1]
    assert "ppo (longer): Training stopped at 1,024 of 5,000 steps." in comparison.all_notes
    assert "With seed 1, the best model is the untrained one" in str(comparison)


def test_one_seed_as_the_reference_leaves_its_learner_whole(runs):
    comparison = compare([runs / "ppo"], reference=str(runs / "ppo/0"), episodes=3)
    first, second = comparison["ppo"]["seed_scores"]
    assert comparison["ppo"]["difference"] == pytest.approx((second - first) / 2)


def test_a_trace_is_split_between_training_and_scoring(train_briefly):
    trace = np.repeat([[0.0, 0.0], [60.0, 60.0]], [70, 30], axis=0)  # 1 bps/Hz, then the cap of 6
    run = train_briefly("ppo", Scenario(trace=trace, horizon=20, max_active=1), "run")
    assert run.best["value"] / run.best["score"] == pytest.approx(1)
    comparison = compare("run", episodes=20)
    assert comparison.optima == pytest.approx(6)
    assert "was trained on" not in str(comparison)
    for leak in ({"trace_part": "all"}, {"train_fraction": 0.6}):
        assert "samples of the recording that it was" in str(compare("run", episodes=2, **leak))


def test_the_report_draws_curves_and_thresholds(runs):
    comparison = compare([runs], episodes=2, out="out")
    drawn = [list(line.get_ydata()) for line in comparison.plot("learning").axes[0].lines]
    for record in comparison.records["ppo"]:
        gaps = [100 * (1 - point["score"]) for point in record.training["curve"] if point["steps"]]
        assert pytest.approx(gaps) in drawn
    # Gap, violations, user rates and learning, and then the thresholds in both episodes.
    assert Path("out/report.html").read_text().count('src="data:image/png') == 4 + 2
