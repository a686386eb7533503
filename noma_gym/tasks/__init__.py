"""How each task is played, with a folder for each, and what looks up the task of a scenario.

In a folder, `task.py` has the spaces, metrics and bound, `batch.py` the step, and `env.py` the
Gymnasium classes.
"""

from noma_gym.tasks.deadlines.arrivals import episode_arrivals
from noma_gym.tasks.episodes import (
    episode_optimum,
    episode_performance,
    episode_snr_db,
    optimum,
    performance_from_snr,
)
from noma_gym.tasks.reading import (
    ProgressReader,
    layout_of,
    read_progress,
    read_slots,
    require_readable_horizon,
)
from noma_gym.tasks.table import TASKS, make_env, make_vector_env, parallel_env, task_of
