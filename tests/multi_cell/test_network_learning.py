"""Training with one set of weights for all cells, and playing what was trained."""

import numpy as np
import pytest

import noma_train
from noma_agents import per_cell, simulate
from noma_gym import InputError, parallel_env
from noma_gym.scenario import as_scenario

pytest.importorskip("sb3_contrib")
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from noma_agents.learned import NomaVecEnv, TrainedAgent, VecCells
from noma_agents.multi_cell.learned.central_critic import CentralCriticPolicy, VecCellsWithState
from noma_agents.multi_cell.learned.levels import VecLevels

SHORT = as_scenario("three-cells", horizon=20, backhaul_delay_slots=2)


def test_each_row_is_a_cell_of_the_parallel_env_across_episodes():
    pytest.importorskip("pettingzoo")
    rows, env = VecCells(NomaVecEnv(2, SHORT)), parallel_env(SHORT)
    rows.seed(4)
    seen, (expected, infos) = rows.reset(), env.reset(seed=5)
    for actions in np.random.default_rng(0).integers(46, size=(45, 6)):
        np.testing.assert_array_equal(seen[3:], list(expected.values()))
        masks = [each["action_mask"] for each in infos.values()]
        np.testing.assert_array_equal(rows.env_method("action_masks")[3:], masks)
        seen, rewards, dones, row_infos = rows.step(actions)
        expected, reward, *_, infos = env.step(dict(zip(env.agents, actions[3:], strict=True)))
        np.testing.assert_allclose(rewards[3:], list(reward.values()), rtol=1e-6)
        assert row_infos[4]["cost"] == infos["cell_1"]["cost"]
        assert dones.tolist() == [not env.agents] * 6
        if not env.agents:
            np.testing.assert_array_equal(row_infos[4]["terminal_observation"], expected["cell_1"])
            expected, infos = env.reset()


def test_only_the_critic_sees_the_state():
    import torch

    env = VecCellsWithState(NomaVecEnv(1, SHORT))
    policy, rows = PPO(CentralCriticPolicy, env, seed=0).policy, torch.as_tensor(env.reset())
    blinded = torch.hstack([rows.chunk(2, dim=1)[0], 0 * rows.chunk(2, dim=1)[1]])
    logits = [policy.get_distribution(each).distribution.logits for each in (rows, blinded)]
    assert torch.equal(*logits)
    assert not torch.equal(policy.predict_values(rows), policy.predict_values(blinded))


@pytest.mark.parametrize("wrapper", [VecCells, VecLevels])
def test_a_model_is_scored_on_what_it_would_do_in_training(wrapper, monkeypatch):
    monkeypatch.setattr("noma_agents.multi_cell.learned.levels._TRAINING_DRAWS", 8)
    env = wrapper(NomaVecEnv(1, SHORT))
    model = PPO("MlpPolicy", env, seed=0)
    env.seed(3)
    seen, utility = env.reset(), 0
    for _ in range(20):
        seen, _, _, infos = env.step(model.predict(seen, deterministic=True)[0])
        utility += infos[0]["utility"] / 20
    agent = TrainedAgent(model, SHORT)
    assert simulate(agent.scheduler(), 3).utility == pytest.approx(utility)
    by_cell = per_cell(lambda env: TrainedAgent(model, env))
    results = noma_train.compare(
        {"whole": model, "apart": by_cell}, SHORT, episodes=1, first_seed=3
    )
    assert results["whole"]["score"] == results["apart"]["score"]
    assert results.records["whole"][0].notes == []


@pytest.mark.parametrize("wrap", [lambda env: env, VecNormalize, lambda env: VecFrameStack(env, 2)])
def test_a_central_model_with_masks_is_scored_on_the_inputs_of_its_training(wrap):
    scenario = SHORT.replace(fairness_window=10, min_share=0.3)
    env = wrap(NomaVecEnv(1, scenario))
    model = MaskablePPO("MlpPolicy", env, n_steps=40, batch_size=40, n_epochs=1, seed=0).learn(40)
    env.training = False
    env.seed(3)
    seen, utility = env.reset(), 0
    for _ in range(20):
        masks = env.env_method("action_masks")
        seen, _, _, infos = env.step(model.predict(seen, None, None, True, masks)[0])
        utility += infos[0]["utility"] / 20
    row = noma_train.compare({"it": model}, scenario, episodes=1, first_seed=3)["it"]
    assert (row["utility_bps_hz"], row["quotas_met"]) == (pytest.approx(utility), 1)


@pytest.mark.parametrize(
    "wrap",
    [
        VecNormalize,
        lambda env: VecFrameStack(env, 3),
        lambda env: VecNormalize(VecFrameStack(env, 2)),
        lambda env: VecFrameStack(VecNormalize(env), 2),
    ],
)
def test_a_cells_model_is_scored_on_the_inputs_of_its_training(wrap):
    env = wrap(VecCells(NomaVecEnv(1, SHORT)))
    model = PPO("MlpPolicy", env, n_steps=20, batch_size=60, n_epochs=1, seed=0).learn(60)
    if scaling := model.get_vec_normalize_env():
        scaling.training = False
    env.seed(3)
    seen, utility = env.reset(), 0
    for _ in range(20):
        seen, _, _, infos = env.step(model.predict(seen, deterministic=True)[0])
        utility += infos[0]["utility"] / 20
    by_cell = per_cell(lambda env: TrainedAgent(model, env))
    agents = {"whole": model, "apart": by_cell}
    results = noma_train.compare(agents, SHORT, reference="greedy", episodes=1, first_seed=3)
    assert [results[name]["utility_bps_hz"] for name in agents] == pytest.approx([utility] * 2)


def test_each_cell_keeps_its_own_state_of_a_recurrent_model():
    scenario = as_scenario("three-cells", horizon=15)
    rows, network = VecCells(NomaVecEnv(2, scenario)), NomaVecEnv(2, scenario)
    model = RecurrentPPO("MlpLstmPolicy", rows, seed=0, policy_kwargs={"lstm_hidden_size": 8})
    for weights in model.policy.lstm_actor.parameters():
        weights.data *= 5  # so that the state matters
    rows.seed(0), network.seed(0)
    agent, seen, central = TrainedAgent(model, scenario), rows.reset(), network.reset()
    state, ended, n_differing = None, None, 0
    for _ in range(2 * scenario.horizon):
        expected, state = model.predict(seen, state, ended, deterministic=True)
        actions = agent.predict(central)[0]
        assert actions.ravel().tolist() == expected.tolist()
        n_differing += np.sum(model.predict(seen, deterministic=True)[0] != expected)
        (seen, _, ended, _), central = rows.step(expected), network.step(actions)[0]
    assert n_differing > 10


def test_a_cells_model_for_another_network_is_told_so():
    model = PPO("MlpPolicy", VecCells(NomaVecEnv(1, SHORT.replace(n_cells=4))))
    with pytest.raises(InputError, match=r"3 cells has .* use the n_cells"):
        TrainedAgent(model, SHORT)


def test_cells_are_cut_from_plain_observations():
    with pytest.raises(InputError, match="needs plain observations"):
        VecCells(VecNormalize(NomaVecEnv(1, SHORT)))


@pytest.mark.slow
@pytest.mark.parametrize("learner", ["ppo-shared", "maskable-ppo-central-critic", "maskable-ppo"])
def test_steps_count_the_slots_of_the_network(learner):
    options = {"n_envs": 4, "validations": 2, "validation_episodes": 2, "progress": False}
    sizes = {"n_steps": 10, "batch_size": 40}
    run = noma_train.train(learner, SHORT, steps=80, hyperparameters=sizes, out="run", **options)
    assert [point["steps"] for point in run.curve] == [0, 40, 80]
    row = noma_train.compare({"run": "run"}, reference="greedy", episodes=2)["run"]
    assert row["quotas_met"] == 1 or "maskable" not in learner


@pytest.mark.parametrize(
    ("learner", "sizes"),
    [("dqn-shared", {"learning_starts": 20}), ("recurrent-ppo-shared", {"n_steps": 10})],
)
def test_value_based_and_recurrent_learners_play_in_each_cell(learner, sizes):
    options = {"n_envs": 4, "validations": 1, "validation_episodes": 2, "progress": False}
    sizes = sizes | {"batch_size": 40}
    run = noma_train.train(learner, SHORT, steps=80, hyperparameters=sizes, out="run", **options)
    assert [point["steps"] for point in run.curve] == [0, 80]
    assert not noma_train.compare({"run": "run"}, reference="greedy", episodes=2)["run"]["central"]
