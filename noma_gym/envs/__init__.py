"""The Gymnasium environments, on one batched core."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_face

if TYPE_CHECKING:
    from noma_gym.envs.batch import COST, REWARD, UTILITY, EpisodeBatch
    from noma_gym.envs.lookup import batches_of, scenario_of
    from noma_gym.envs.observation import (
        layout_of,
        observation_space,
        observed_performance,
        read_progress,
    )
    from noma_gym.envs.single import NomaEnv
    from noma_gym.envs.vector import NomaVectorEnv
else:
    __getattr__, __dir__ = lazy_face(__name__)
