"""Models that were trained under VecNormalize or VecFrameStack, against SB3's own wrappers."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import ARS, MaskablePPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from noma_agents.learned import NomaVecEnv, TrainedAgent, load_agent
from noma_gym import InputError, Scenario
from noma_train import compare
from playing import make

SCENARIO = Scenario(n_users=3, horizon=12, min_share=0.5)
WRAPPERS = {
    "scaled": VecNormalize,
    "stacked": lambda env: VecFrameStack(env, 3),
    "scaled-then-stacked": lambda env: VecFrameStack(VecNormalize(env), 3),
    "stacked-then-scaled": lambda env: VecNormalize(VecFrameStack(env, 3)),
}


def trained(env, kind=PPO):
    options = {"buffer_size": 100} if kind is DQN else {"n_steps": 32, "batch_size": 32}
    model = kind("MlpPolicy", env, seed=0, **{} if kind is ARS else options).learn(32)
    torch.nn.utils.vector_to_parameters(  # so that the action depends on every input
        torch.randn(len(model.policy.parameters_to_vector())), model.policy.parameters()
    )
    if scaling := model.get_vec_normalize_env():
        scaling.training = False
    model.save("model.zip")
    return model


def two_episodes(predict, env):
    env.seed(10**9)
    observations, actions = env.reset(), []
    for _ in range(2 * SCENARIO.horizon):
        actions.append(predict(observations))
        observations = env.step(actions[-1])[0]
    return np.array(actions)


def by_agent(agent):
    return two_episodes(lambda seen: agent.predict(seen)[0], NomaVecEnv(2, SCENARIO))


@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize(("kind", "aids"), [(PPO, []), (MaskablePPO, ["rate-means"])])
def test_the_agent_acts_as_the_model_does_in_its_wrapped_env(wrapper, kind, aids):
    env = WRAPPERS[wrapper](NomaVecEnv(2, SCENARIO, aids=aids))
    model = trained(env, kind)

    def predict(seen):
        masks = {"action_masks": env.env_method("action_masks")} if kind is MaskablePPO else {}
        return model.predict(seen, deterministic=True, **masks)[0]

    expected, statistics = two_episodes(predict, env), None
    assert len(np.unique(expected)) > 1
    if scaling := model.get_vec_normalize_env():
        scaling.save(statistics := "statistics.pkl")
    for agent in (
        TrainedAgent(model, SCENARIO),
        TrainedAgent(kind.load("model.zip", env=env), SCENARIO),
        TrainedAgent(model.policy, env),
        TrainedAgent(TrainedAgent(model, SCENARIO), SCENARIO),
        load_agent("model.zip", SCENARIO, statistics=statistics),
    ):
        np.testing.assert_array_equal(by_agent(agent), expected)

    def ask_twice(seen):
        agent.predict(seen)
        return agent.predict(seen)[0]

    np.testing.assert_array_equal(two_episodes(ask_twice, NomaVecEnv(2, SCENARIO)), expected)


def test_compare_scores_a_reloaded_model_with_its_statistics():
    env = VecNormalize(NomaVecEnv(2, SCENARIO), norm_reward=False)
    model = trained(env)
    env.seed(10**9)
    observations, returns = env.reset(), 0
    for _ in range(SCENARIO.horizon):
        observations, rewards, *_ = env.step(model.predict(observations, deterministic=True)[0])
        returns += rewards.sum()
    agents = {"loaded": PPO.load("model.zip", env=env), "agent": TrainedAgent(model, SCENARIO)}
    result = compare(agents | {"policy": model.policy}, SCENARIO, episodes=2, progress=False)
    expected = returns * SCENARIO.max_performance / SCENARIO.horizon / result.optima.sum()
    for name in agents:
        assert result[name]["score"] == pytest.approx(expected, abs=1e-5)
    (note,) = (each for each in result.all_notes if "scaled" in each)
    assert note.startswith("policy")


@pytest.mark.parametrize("kind", [PPO, DQN, ARS])
def test_missing_new_or_needless_statistics_are_refused(kind):
    scaled = VecNormalize(NomaVecEnv(1, SCENARIO))
    trained(scaled, kind)
    with pytest.raises(InputError, match="scaled"):
        TrainedAgent(kind.load("model.zip"), SCENARIO)
    with pytest.raises(InputError, match="seen nothing"):
        TrainedAgent(kind.load("model.zip", env=VecNormalize(NomaVecEnv(1, SCENARIO))), SCENARIO)
    (note,) = TrainedAgent(kind.load("model.zip", env=NomaVecEnv(1, SCENARIO)), SCENARIO).notes
    assert "Nothing shows" in note

    plain = trained(NomaVecEnv(1, SCENARIO), kind)
    expected = two_episodes(
        lambda seen: plain.predict(seen, deterministic=True)[0], NomaVecEnv(2, SCENARIO)
    )
    agent = load_agent("model.zip", SCENARIO)
    np.testing.assert_array_equal(by_agent(agent), expected)
    assert agent.notes == []
    with pytest.raises(InputError, match="plain observations"):
        load_agent("model.zip", SCENARIO, statistics=scaled)


def test_statistics_that_do_not_fit_are_refused(tmp_path):
    env, other = VecNormalize(NomaVecEnv(2, SCENARIO)), VecNormalize(NomaVecEnv(2, n_users=4))
    model, _ = trained(env), other.reset()
    (tmp_path / "text.pkl").write_text("hello")
    for statistics, message in (
        (other, "observations of 23 values"),
        ("absent.pkl", "cannot read"),
        ("text.pkl", "cannot read"),
        (5, "must be a VecNormalize"),
    ):
        with pytest.raises(InputError, match=message):
            load_agent("model.zip", SCENARIO, statistics=statistics)
    with pytest.raises(InputError, match="scales observations itself"):
        TrainedAgent(model, env).predict(env.reset())


def test_gymnasiums_wrappers_are_refused_or_noted():
    scaled = gym.wrappers.NormalizeObservation(make(SCENARIO))
    model = trained(scaled)
    for form in (model, model.policy, PPO.load("model.zip", env=scaled)):
        with pytest.raises(InputError, match="scaled"):
            TrainedAgent(form, SCENARIO)
    frames = gym.wrappers.FlattenObservation(gym.wrappers.FrameStackObservation(make(SCENARIO), 2))
    with pytest.raises(InputError, match="only RateMeans and VecFrameStack"):
        TrainedAgent(trained(frames), SCENARIO)
    halved = gym.wrappers.TransformObservation(make(SCENARIO), lambda seen: seen / 2, None)
    (note,) = TrainedAgent(trained(halved), SCENARIO).notes
    assert "TransformObservation" in note
    assert TrainedAgent(trained(make(SCENARIO)), SCENARIO).notes == []


def test_a_model_with_masks_plays_a_task_without_quotas():
    env = NomaVecEnv(2, "xr", horizon=80)
    model, seen = MaskablePPO("MlpPolicy", env, seed=0), env.reset()
    expected = model.predict(seen, deterministic=True, action_masks=env.action_masks())[0]
    assert TrainedAgent(model, env).predict(seen)[0].tolist() == expected.tolist()
