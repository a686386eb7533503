"""The Gymnasium environments, on one batched core."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_face

if TYPE_CHECKING:
    from noma_gym.envs.batch import (
        COST,
        REWARD,
        UNWATCHED_READS,
        UTILITY,
        WATCHER,
        EpisodeBatch,
        Outcome,
    )
    from noma_gym.envs.details import slot_details
    from noma_gym.envs.exact import ExactBatch, observed_performance, outcome_in_block
    from noma_gym.envs.lookup import batches_of, make_env, make_vector_env, scenario_of
    from noma_gym.envs.observation import (
        OUTCOMES_SHOWN,
        SNR_SCALE_DB,
        Layout,
        layout_for,
        layout_of,
        observation_space,
        read_progress,
        require_readable_horizon,
        write_ledger,
    )
    from noma_gym.envs.single import NomaEnv
    from noma_gym.envs.tasks import (
        action_space,
        check_reset_options,
        flat_actions,
        make_batch,
        with_present_names,
    )
    from noma_gym.envs.vector import NomaVectorEnv
else:
    __getattr__, __dir__ = lazy_face(__name__)
