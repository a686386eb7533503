import gymnasium as gym
import pytest
from stable_baselines3 import A2C, DQN
from stable_baselines3.common.vec_env import VecNormalize

from noma_agents.learned import NomaVecEnv, load_agent
from noma_gym import ENV_ID, InputError, Scenario

CELL = Scenario(horizon=30)


@pytest.mark.parametrize("algorithm", [A2C, DQN])
@pytest.mark.parametrize(
    ("make_env", "is_scaled"),
    [
        (lambda: NomaVecEnv(1, CELL), False),
        (lambda: VecNormalize(NomaVecEnv(1, CELL), norm_obs=False), False),
        (lambda: VecNormalize(NomaVecEnv(1, CELL)), True),
        (lambda: gym.wrappers.NormalizeObservation(gym.make(ENV_ID, scenario=CELL)), True),
    ],
)
def test_only_a_model_that_saw_scaled_observations_is_refused(
    algorithm, make_env, is_scaled, tmp_path
):
    options = {"buffer_size": 100} if algorithm is DQN else {}
    model = algorithm("MlpPolicy", make_env(), seed=0, device="cpu", **options).learn(40)
    model.save(tmp_path / "model.zip")
    if is_scaled:
        with pytest.raises(InputError, match="scaled"):
            load_agent(tmp_path / "model.zip", CELL)
    else:
        observation = NomaVecEnv(8, CELL).reset()
        expected = model.predict(observation, deterministic=True)[0]
        assert (load_agent(tmp_path / "model.zip", CELL).predict(observation)[0] == expected).all()
