"""PPO-Lagrangian, on a problem whose answer is known and as a learner of `train`."""

import gymnasium
import numpy as np
import pytest
import torch
from stable_baselines3.common.vec_env import DummyVecEnv

import noma_train
from noma_agents.learned import NomaVecEnv
from noma_agents.learned.lagrangian import PPOLagrangian, VecConstrained
from noma_agents.wrappers import Constrained
from noma_gym import InputError, Scenario
from noma_gym.scenario import as_scenario
from noma_gym.tasks import TASKS, make_env
from noma_train.protocol import validation_seeds
from noma_train.training import one_torch_thread
from playing import make

pytestmark = pytest.mark.slow
TINY = {"steps": 512, "n_envs": 8, "validations": 1, "validation_episodes": 2, "progress": False}


class Offers(gymnasium.Env):
    """Taking an offer earns its size, uniform on [-1, 1], and costs 2. It is cut after 4 steps."""

    observation_space = gymnasium.spaces.Box(-1, 1, (1,))
    action_space = gymnasium.spaces.Discrete(2)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.offers = list(self.np_random.uniform(-1, 1, (5, 1)).astype(np.float32))
        return self.offers[-1], {}

    def step(self, action):
        reward = action * self.offers.pop().item()
        return self.offers[-1], reward, False, len(self.offers) == 1, {"signed_cost": 2.0 * action}


@pytest.mark.parametrize(("cost_limit", "least_offer"), [(0.5, 0.5), (3.0, 0.0)])
def test_it_finds_the_constrained_optimum_and_its_price(cost_limit, least_offer):
    options = {"n_steps": 16, "batch_size": 128, "n_epochs": 2, "gamma": 0.5, "gae_lambda": 0.3}
    options |= {"cost_limit": cost_limit, "multiplier_rate": 0.03, "learning_rate": 0.003}
    with one_torch_thread():
        model = PPOLagrangian("MlpPolicy", DummyVecEnv([Offers] * 16), seed=0, **options)
        model.learn(256 * 60)
    offers = torch.linspace(-1, 1, 201)[:, None]
    taken = model.predict(offers.numpy(), deterministic=True)[0].mean()
    assert taken == pytest.approx((1 - least_offer) / 2, abs=0.05)
    assert model.multiplier == pytest.approx(least_offer / 2, abs=0.05)
    # A cut is not an end, so the cost to go is that of a step over 1 - gamma.
    assert model.cost_critic(offers).mean().item() == pytest.approx(4 * taken, rel=0.12)


@pytest.mark.parametrize("task", TASKS, ids=lambda task: task.env_id)
def test_it_trains_resumes_and_is_scored_on_the_true_reward(task):
    scenario = as_scenario(task.default_scenario, horizon=24)
    first = noma_train.train("ppo-lagrangian", scenario, hyperparameters={"multiplier": 5}, **TINY)
    assert first.settings.aids == []
    saved, at_start = PPOLagrangian.load(first.model_path("last")), []

    def note(variables, _):
        model = variables["self"]
        at_start.append((model.multiplier, model.cost_critic[0].weight.tolist()))
        return True

    run = noma_train.resume(first.folder, steps=1024, progress=False, callback=note)
    assert at_start[0] == (saved.multiplier, saved.cost_critic[0].weight.tolist())
    assert saved.multiplier > 5 and saved.cost_optimizer.state

    model, env, total = PPOLagrangian.load(run.model_path("last")), make_env(scenario), 0
    for seed in validation_seeds(2):
        observation, _ = env.reset(seed=seed)
        for _ in range(24):
            observation, reward, *_ = env.step(model.predict(observation, deterministic=True)[0])
            total += reward * scenario.max_performance / 48
    assert run.curve[-1]["value"] == pytest.approx(total, abs=1e-5)


def test_the_vec_env_gives_what_wrapped_copies_do():
    scenario = Scenario(n_users=3, horizon=12, fairness_window=4, min_share=0.5)
    both = (
        VecConstrained(NomaVecEnv(2, scenario)),
        DummyVecEnv([lambda: Constrained(make(scenario))] * 2),
    )
    for envs in both:
        envs.seed(0), envs.reset()
    costs = []
    for actions in np.random.default_rng(0).integers(0, 6, (30, 2)):
        ours, theirs = (envs.step(actions) for envs in both)
        np.testing.assert_allclose(ours[1], theirs[1])
        for key in ("signed_cost", "cost"):
            assert [info[key] for info in ours[3]] == [info[key] for info in theirs[3]]
        costs.append(ours[3][0]["cost"])
    assert min(costs) == 0 < max(costs)


def test_what_would_hide_the_cost_is_refused():
    with pytest.raises(InputError, match="drop aids"):
        noma_train.train("ppo-lagrangian", aids=["smooth-penalty"], **TINY)
    with pytest.raises(InputError, match="needs an env in Constrained"):
        PPOLagrangian("MlpPolicy", make()).learn(1)
    with pytest.raises(InputError, match="drop step_info"):
        PPOLagrangian("MlpPolicy", VecConstrained(NomaVecEnv(1, step_info=False))).learn(1)
