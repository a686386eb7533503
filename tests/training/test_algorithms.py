"""Any class of SB3, its keywords and callbacks, and extending a run."""

import dataclasses
import json
import shutil
from pathlib import Path

import pytest
import torch
from sb3_contrib import ARS, QRDQN, TQC, TRPO, RecurrentPPO
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.callbacks import BaseCallback
from typer.testing import CliRunner

import noma_train
from noma_gym import InputError, Scenario
from noma_train import Run
from noma_train.cli.app import app
from noma_train.protocol import validation_seeds
from noma_train.training import learner_options, resolve_settings
from playing import make

SCENARIO = Scenario(n_users=3, horizon=16, min_share=0.5)
TINY = {"steps": 512, "n_envs": 8, "validations": 1, "validation_episodes": 2, "progress": False}
STORED = Path(__file__).parents[1] / "package/stored/format-1"


class OwnPPO(PPO):
    def __init__(self, *args, bonus=0, **kwargs):
        super().__init__(*args, **kwargs)
        self.bonus = bonus


def value_by_sb3(model, seed):
    env, state, total = make(SCENARIO), None, 0.0
    observation, _ = env.reset(seed=seed)
    for _ in range(SCENARIO.horizon):
        action, state = model.predict(observation, state, deterministic=True)
        observation, reward, *_ = env.step(action)
        total += reward
    return total * SCENARIO.max_performance / SCENARIO.horizon


@pytest.mark.parametrize(
    ("kind", "name", "options"),
    [
        (QRDQN, "qrdqn", {"hyperparameters": {"learning_starts": 400}}),
        (TRPO, "trpo", {}),
        (RecurrentPPO, "recurrent-ppo", {}),
        (ARS, "ars", {"n_envs": None}),
    ],
)
def test_a_class_trains_extends_and_plays_as_sb3_plays_it(kind, name, options):
    first = noma_train.train(kind, SCENARIO, **TINY | options)
    assert first.folder == Path(f"runs/{name}-seed0")
    for spelling in (name, kind.__name__, f"sb3_contrib:{kind.__name__}"):
        assert resolve_settings(SCENARIO, spelling) == resolve_settings(SCENARIO, kind)
    weights = kind.load(first.model_path("last")).policy.parameters_to_vector()

    run = noma_train.resume(first.folder, steps=1024, progress=False)
    assert [point["steps"] for point in run.curve] == [0, 512, 1024]
    assert (Run.load(run.folder).settings.steps, run.resumed_at_steps) == (1024, [512])
    model, seeds = kind.load(run.model_path("last")), validation_seeds(2)
    assert (model.policy.parameters_to_vector() != weights).any()
    value = sum(value_by_sb3(model, seed) for seed in seeds) / 2
    assert run.curve[-1]["value"] == pytest.approx(value)
    scored = noma_train.compare(run, model="last", first_seed=seeds[0], episodes=2, progress=False)
    assert scored[name]["score"] == pytest.approx(run.curve[-1]["score"])


@pytest.mark.parametrize("policy", ["mlp", "threshold"])
def test_a_subclass_gets_its_parents_defaults_and_its_own_keywords(policy):
    options = TINY | {"policy": policy, "hyperparameters": {"bonus": -0.5}}
    run = noma_train.train(OwnPPO, SCENARIO, out="own", **options)
    parents = resolve_settings(SCENARIO, "ppo", policy=policy).hyperparameters
    assert run.settings.hyperparameters == parents | {"bonus": -0.5}
    assert OwnPPO.load(run.model_path("last")).bonus == -0.5
    assert run.settings.label.startswith("OwnPPO")

    record = Path("own/run.json")
    record.write_text(record.read_text().replace(__name__, "absent_module"))
    assert noma_train.compare("own", episodes=1, progress=False)[run.settings.label]["score"] <= 1
    with pytest.raises(InputError, match="cannot import absent_module"):
        noma_train.resume("own", steps=1024)


def test_policy_kwargs_reach_the_network_from_python_and_the_command_line():
    kwargs = {"activation_fn": torch.nn.ELU, "net_arch": {"pi": [7], "vf": [9]}}
    run = noma_train.train("ppo", SCENARIO, policy_kwargs=kwargs, **TINY)
    layers = run.agent().policy.mlp_extractor
    assert (layers.latent_dim_pi, layers.latent_dim_vf) == (7, 9)
    assert isinstance(layers.policy_net[1], torch.nn.ELU)
    command = (
        "train --n-users 3 --horizon 16 --min-share 0.5 --steps 512 --n-envs 8 --validations 1 "
        "--validation-episodes 2 --out typed --policy-kwarg activation_fn=torch.nn:ELU "
        "--set net_arch={pi=[7],vf=[9]}"
    )
    assert CliRunner().invoke(app, command.split()).exit_code == 0
    assert (Run.load("typed").settings, Run.load("typed").curve) == (run.settings, run.curve)
    assert CliRunner().invoke(app, ["train", "--resume", "typed", "--steps", "1e3"]).exit_code == 0
    assert Run.load("typed").steps_done == 1024


def test_a_callback_sees_every_step_and_can_stop_a_run_that_then_resumes():
    class Stop(BaseCallback):
        def _on_step(self):
            return self.num_timesteps < 600

    calls, options = [], TINY | {"steps": 1024}

    def count(*_):
        calls.append(1)
        return True

    run = noma_train.train("a2c", SCENARIO, callback=[Stop(), count], **options)
    assert (len(calls), run.steps_done, run.finished) == (75, 600, False)
    run = noma_train.train("a2c", SCENARIO, callback=count, **options)
    assert run.finished
    assert 8 * len(calls) == run.steps_done


def test_a_run_is_extended_only_when_asked():
    run = noma_train.train("a2c", SCENARIO, **TINY)
    with pytest.raises(InputError, match=r"--resume .* --steps 900"):
        noma_train.train("a2c", SCENARIO, **TINY | {"steps": 900})
    with pytest.raises(InputError, match="new total"):
        noma_train.resume(run.folder, steps=100)
    run.model_path("last").unlink()
    with pytest.raises(InputError, match="missing"):
        noma_train.resume(run.folder, steps=900)
    assert Run.load(run.folder).to_dict() == run.to_dict()


@pytest.mark.parametrize("name", ["mlp", "threshold"])
def test_a_released_run_is_extended_and_its_request_means_the_same_today(name):
    folder = shutil.copytree(STORED / name, Path(name))
    stored = json.loads((folder / "run.json").read_text())["settings"]
    asked = {key: value for key, value in stored.items() if key != "aids"}
    asked["hyperparameters"] = {
        key: value
        for key, value in stored["hyperparameters"].items()
        if key in ("width", "net_arch", "batch_size")
    }
    run = Run.load(folder)
    today = resolve_settings(
        run.scenario, asked.pop("algorithm"), [run.versions["noma-gym"]], **asked
    )
    assert dataclasses.asdict(today) == stored | {"wrapper": None}
    run = noma_train.resume(folder, steps=stored["steps"] + 512, progress=False)
    assert run.steps_done == stored["steps"] + 512


def test_a_learners_own_options_go_on_top_of_the_common_ones():
    common = {"steps": 5, "n_envs": 2, "hyperparameters": {"gamma": 0.1, "n_epochs": 9}}
    options = learner_options(common, {"gamma": 0.9, "steps": 7})
    expected = {"steps": 7, "n_envs": 2, "hyperparameters": {"gamma": 0.9, "n_epochs": 9}}
    assert resolve_settings(SCENARIO, **options) == resolve_settings(SCENARIO, **expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": SAC}, "continuous"),
        ({"algorithm": TQC}, "continuous"),
        ({"algorithm": dict}, "class of Stable-Baselines3"),
        ({"algorithm": type("Nameless", (PPO,), {})}, "top level"),
        ({"algorithm": "recurrent-ppo-threshold"}, "actor"),
        ({"policy_kwargs": {"activation": 1}}, "activation"),
        ({"policy_kwargs": {"activation_fn": lambda: None}}, "top level"),
        ({"policy_kwargs": {"activation_fn": "ReLU"}}, "module:name"),
        ({"policy_kwargs": {"net_arch": {"actor": [8]}}}, "pi"),
        ({"policy_kwargs": {"net_arch": [8]}, "hyperparameters": {"net_arch": [9]}}, "once"),
        ({"policy_kwargs": {"net_arch": [8]}, "policy": "threshold"}, "threshold policy"),
        ({"callback": BaseCallback}, "instance"),
        ({"callbacks": []}, "did you mean 'callback'"),
    ],
)
def test_what_does_not_fit_is_refused_before_any_file_is_written(options, message):
    with pytest.raises(InputError, match=message):
        noma_train.train(scenario=SCENARIO, out="run", **TINY | options)
    assert not Path("run").exists()
