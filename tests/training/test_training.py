import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock
from stable_baselines3 import PPO
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import noma_train
from noma_gym import InputError, Scenario
from noma_gym.support import write_atomically
from noma_train import Run
from noma_train.protocol import seeds
from noma_train.training import fitting

CELL = Scenario(n_users=3, horizon=60, min_share=0.5)
TINY = {"steps": 2048, "n_envs": 8, "validations": 4, "validation_episodes": 4, "progress": False}


def files_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def interrupt_after(n_steps):
    def callback(variables, _):
        if variables["self"].num_timesteps > n_steps:
            raise KeyboardInterrupt
        return True

    return callback


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "least_score"),
    [
        ("ppo", 0.93),
        ("maskable-ppo", 0.93),
        ("a2c", 0.9),
        ("dqn", 0.9),
        ("maskable-ppo-threshold", 0.97),
    ],
)
def test_every_learner_learns(algorithm, least_score, tmp_path):
    cell = Scenario(mean_snr_db=[25, 15, 5], max_active=1, min_share=0.3, horizon=200)
    options = {"steps": 40_000, "n_envs": 32, "validations": 2, "validation_episodes": 10}
    run = noma_train.train(algorithm, cell, out=tmp_path, progress=False, **options)
    result = noma_train.compare({"learned": run}, episodes=20, progress=False)
    assert result["learned"]["score"] > max(least_score, run.curve[0]["score"] + 0.02)
    if algorithm.startswith("maskable"):
        assert result["learned"]["quotas_met"] == 1


def test_a_run_folder_holds_everything_and_its_curve_is_the_unaided_score(tmp_path):
    noma_train.train("ppo", CELL, out=tmp_path, seed=7, hyperparameters={"gamma": 0.7}, **TINY)
    run = Run.load(tmp_path)
    assert (run.scenario, run.settings.seed, run.finished) == (CELL, 7, True)
    assert {"noma-gym", "torch", "stable-baselines3"} <= run.versions.keys()
    assert PPO.load(run.model_path("last")).gamma == 0.7
    assert [point["steps"] for point in run.curve] == [0, 512, 1024, 1536, 2048]
    scores = [point["score"] for point in run.curve]
    with (tmp_path / "curve.csv").open() as file:
        assert [float(row["score"]) for row in csv.DictReader(file)] == scores
    logged = EventAccumulator(str(tmp_path / "tensorboard")).Reload().Scalars("validation/score")
    assert [event.value for event in logged] == pytest.approx(scores)

    validation = {"first_seed": seeds.validation_seeds(1)[0], "episodes": 4, "progress": False}
    for model, expected in (("best", max(scores)), ("last", scores[-1])):
        assert noma_train.compare(run, model=model, **validation)["ppo"]["score"] == pytest.approx(
            expected
        )


def test_the_seed_decides_a_run(tmp_path):
    first, again, other = (
        noma_train.train("a2c", CELL, out=tmp_path / name, seed=seed, **TINY).curve
        for name, seed in (("a", 1), ("b", 1), ("c", 2))
    )
    assert first == again != other


def test_no_training_episode_is_used_for_validation_or_evaluation():
    most = 100_000
    assert seeds.evaluation_seeds(most)[-1] < seeds.validation_seeds(most)[0]
    assert seeds.validation_seeds(most)[-1] < seeds.first_training_seed(0, 0)
    assert seeds.first_training_seed(0, 10**12) < seeds.first_training_seed(1, 0)


@pytest.mark.parametrize("algorithm", ["ppo", "dqn", "maskable-ppo-threshold"])
def test_the_same_call_resumes_from_the_checkpoint(algorithm, tmp_path):
    options = TINY | {"hyperparameters": {"learning_starts": 100} if algorithm == "dqn" else {}}
    with pytest.raises(KeyboardInterrupt):
        noma_train.train(algorithm, CELL, out=tmp_path, callback=interrupt_after(1100), **options)
    stopped = Run.load(tmp_path)
    assert (stopped.steps_done, stopped.finished) == (1024, False)
    run = noma_train.train(algorithm, CELL, out=tmp_path, **options)
    assert run.curve[:3] == stopped.curve
    assert [point["steps"] for point in run.curve[3:]] == [1536, 2048]
    assert Run.load(tmp_path).resumed_at_steps == [1024]


def test_a_kill_between_the_last_model_and_the_record_loses_nothing(tmp_path, monkeypatch):
    def write_and_die(path, content):
        write_atomically(path, content)
        if path.name == "last_model.zip" and Run.load(path.parent).steps_done == 1536:
            raise KeyboardInterrupt

    whole = noma_train.train("ppo", CELL, out=tmp_path / "whole", **TINY)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(fitting, "write_atomically", write_and_die)
        noma_train.train("ppo", CELL, out=tmp_path / "cut", **TINY)
    assert noma_train.resume(tmp_path / "cut", progress=False).curve == whole.curve


def test_a_run_is_replaced_only_when_asked(tmp_path):
    noma_train.train("ppo", CELL, out=tmp_path, **TINY)
    (tmp_path / "notes.txt").write_text("mine")
    before = files_of(tmp_path)
    for options, message in (
        ({}, "finished"),
        ({"seed": 1}, "differs in seed"),
        ({"overwrite": True, "hyperparameters": {"gama": 1}}, "gamma"),
    ):
        with pytest.raises(InputError, match=message):
            noma_train.train("ppo", CELL, out=tmp_path, **TINY | options)
    with FileLock(tmp_path / ".run.lock"), pytest.raises(InputError, match="another process"):
        noma_train.train("ppo", CELL, out=tmp_path, overwrite=True, **TINY)
    assert files_of(tmp_path).items() >= {k: v for k, v in before.items() if v}.items()
    noma_train.train("ppo", CELL, out=tmp_path, seed=1, overwrite=True, **TINY)
    assert Run.load(tmp_path).settings.seed == 1
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_trace_is_trained_and_scored_on_different_parts(tmp_path):
    snr_db = np.r_[np.full((700, 2), 30.0), np.zeros((300, 2))]  # 1 bps/Hz alone in the last part
    cell = Scenario(trace=snr_db, max_active=1, horizon=50)
    run = noma_train.train("ppo", cell, out=tmp_path, **TINY)
    assert run.best["value"] / run.best["score"] == pytest.approx(6)
    scored = noma_train.compare(tmp_path, episodes=5, progress=False)
    assert scored.optima == pytest.approx(np.ones(5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "sac"}, "algorithm"),
        ({"algorithm": "dqn", "policy": "threshold"}, "actor"),
        ({"steps": 0}, "steps"),
        ({"stpes": 10}, "steps"),
        ({"seed": -1}, "seed"),
        ({"n_envs": 10**9}, "n_envs"),
        ({"aids": ["subtract"]}, "subtract-best"),
        ({"hyperparameters": [1]}, "hyperparameters"),
        ({"hyperparameters": {"gamma": 2}}, "gamma"),
        ({"hyperparameters": {"learning_rate": "fast"}}, "learning_rate"),
        ({"hyperparameters": {"learning_rate": float("nan")}}, "finite"),
        ({"hyperparameters": {"net_arch": [0]}}, "net_arch"),
        ({"hyperparameters": {"batch_size": 1}}, "batch_size"),
    ],
)
def test_bad_options_fail_before_any_file_is_written(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        noma_train.train(scenario=CELL, out=tmp_path / "run", **TINY | options)
    assert not list(tmp_path.iterdir())


def test_a_damaged_or_newer_run_folder_is_refused(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        noma_train.train("ppo", CELL, out=tmp_path, callback=interrupt_after(600), **TINY)
    (tmp_path / "last_model.zip").write_bytes(b"cut short")
    with pytest.raises(InputError, match="last_model"):
        noma_train.resume(tmp_path, progress=False)
    record = json.loads((tmp_path / "run.json").read_text())
    for text, message in (
        (json.dumps(record | {"format_version": 99}), "upgrade"),
        (json.dumps(record | {"curve": [{}]}), "damaged"),
        (json.dumps(record | {"settings": record["settings"] | {"steps": "n/a"}}), "steps"),
        ("{", "damaged"),
    ):
        (tmp_path / "run.json").write_text(text)
        with pytest.raises(InputError, match=message):
            Run.load(tmp_path)


def test_the_call_that_made_a_run_with_earlier_defaults_still_means_that_run():
    shutil.copytree(Path(__file__).parents[1] / "package/stored/format-1/mlp", "run")
    options = {"n_envs": 8, "validations": 2, "validation_episodes": 4, "out": "run"}
    options["hyperparameters"] = {"net_arch": 8}
    with pytest.raises(InputError, match="already holds this run with 4,096 steps"):
        noma_train.train("ppo", Run.load("run").scenario, steps=5000, **options)
