"""`train(wrapper=...)`: the run is trained, validated, resumed and scored through it."""

import json

import gymnasium
import numpy as np
import pytest
from gymnasium.wrappers import FrameStackObservation, TransformAction, TransformObservation
from typer.testing import CliRunner

import noma_train
from noma_agents.learned import read_model
from noma_gym import ENV_ID, InputError, Scenario
from noma_train import Run
from noma_train.cli.app import app
from noma_train.protocol import validation_seeds

SHORT = Scenario(n_users=3, horizon=8)
TINY = {"n_envs": 2, "steps": 32, "validations": 1, "validation_episodes": 2, "progress": False}
TINY["hyperparameters"] = {"n_steps": 16, "n_epochs": 1}


def mirrored(env):
    """It keeps the spaces, so only playing through it gives the right values."""
    env = TransformAction(env, lambda action: 5 - action, env.action_space)
    return TransformObservation(env, lambda seen: seen[::-1].copy(), env.observation_space)


def value_by_hand(run, wrap, seeds, model="best"):
    policy, total = read_model(run.model_path(model)).policy, 0
    for seed in seeds:
        env = wrap(gymnasium.make(ENV_ID, scenario=SHORT))
        seen = env.reset(seed=seed)[0]
        for _ in range(SHORT.horizon):
            seen, reward, *_ = env.step(policy.predict(seen, deterministic=True)[0])
            total += reward * SHORT.max_performance / SHORT.horizon / len(seeds)
    return pytest.approx(total)


def scored(agent, **options):
    row = noma_train.compare(
        {"it": agent}, SHORT, reference="greedy", episodes=2, first_seed=0, **options
    )
    return row["it"]["value"]


@pytest.mark.parametrize("wrap", [mirrored, lambda env: FrameStackObservation(env, 2)])
def test_every_stage_plays_through_the_wrapper(wrap):
    run = noma_train.train("ppo", SHORT, wrapper=wrap, out="run", **TINY)
    assert run.settings.aids == []
    assert run.curve[-1]["value"] == value_by_hand(run, wrap, validation_seeds(2), "last")
    run = noma_train.resume("run", steps=64, progress=False)
    assert run.curve[-1]["value"] == value_by_hand(run, wrap, validation_seeds(2), "last")
    expected = value_by_hand(run, wrap, range(2))
    assert scored("run") == expected
    assert scored("run", wrapper={"it": wrap}) == expected  # and not through it twice
    assert scored(Run.load("run").agent()) == expected
    with pytest.raises(InputError, match="trained through the wrapper"):
        scored("run/best_model.zip")


def test_a_wrapper_without_a_name_is_known_again_in_the_next_script():
    def script(scale):
        code = f"""class Scaled(ObservationWrapper):
            def observation(self, seen): return {scale} * seen"""
        exec(code, names := {"ObservationWrapper": gymnasium.ObservationWrapper, "__name__": "a"})
        return lambda env: names["Scaled"](env)

    def notes(wrap):
        return str(noma_train.compare("run", wrapper={"ppo": wrap}, episodes=1, progress=False))

    noma_train.train("ppo", SHORT, wrapper=script(-1), out="run", **TINY)
    assert "on top of the one given" not in notes(script(-1))
    assert "on top of the one given" in notes(script(2))


def test_training_sees_what_the_wrapper_shows():
    seen = []

    def note(local, _):
        seen.append((local["new_obs"].copy(), local["rewards"].copy(), local["dones"].copy()))
        return True

    def wrap(env):
        env = gymnasium.wrappers.TransformReward(env, lambda reward: 7.0)
        return TransformObservation(env, np.zeros_like, env.observation_space)

    noma_train.train("maskable-ppo", SHORT, wrapper=wrap, callback=note, out="run", **TINY)
    observations, rewards, dones = map(np.array, zip(*seen, strict=True))
    assert not observations.any() and (rewards == 7).all()
    assert [np.flatnonzero(each).tolist() for each in dones.T] == [[7, 15], [3, 11]]


def test_the_flag_records_it_and_another_is_not_resumed():
    name = "noma_agents.wrappers:RateMeans"
    small = "--horizon 8 --n-envs 2 --steps 8 --validations 1 --validation-episodes 1 --out run"
    result = CliRunner().invoke(app, f"train a2c {small} --json --wrapper {name}")
    assert json.loads(result.stdout)["settings"]["wrapper"] == name
    assert "differs in aids, wrapper" in CliRunner().invoke(app, f"train a2c {small}").stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wrapper": 3}, "wrapper must be"),
        ({"wrapper": lambda env: None}, "must return the env"),
        ({"wrapper": mirrored, "policy": "threshold"}, "takes no wrapper"),
        ({"wrapper": mirrored, "aids": ["subtract-best"]}, "drop aids"),
    ],
)
def test_what_cannot_work_is_refused_before_a_file_is_written(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        noma_train.train("ppo", SHORT, out="run", **options)
    assert not list(tmp_path.iterdir())
