"""The batched core that every task builds on, and the Gymnasium classes around it."""

from noma_gym.envs.batch import EpisodeBatch
from noma_gym.envs.layout import SNR_SCALE_DB, Layout, ledger_sizes
from noma_gym.envs.lookup import batches_of, layers_of, scenario_of
from noma_gym.envs.loops import (
    COST,
    CURSOR,
    LAST_GROUP,
    REWARD,
    SLOT,
    SQUASH_DB,
    UTILITY,
    Turn,
    close_slot,
    compile_observation,
    compile_step,
    squash_db,
    within_bounds,
    write_ledger,
    write_result,
)
from noma_gym.envs.single_env import SingleEnv
from noma_gym.envs.stats import Episode, EpisodeStats, Played, SlotResults
from noma_gym.envs.structure import Structure, differing, indices, rows_alone, with_ledger
from noma_gym.envs.task import Metric, Task
from noma_gym.envs.task_env import TaskEnv, check_reset_options
from noma_gym.envs.vector_env import BatchEnv
from noma_gym.envs.watching import LENT, OVERHEARING, WATCHER, parts_of, watched_by
