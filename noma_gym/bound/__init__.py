"""The true optimum, and how a policy is measured against it."""

from noma_gym.bound.columns import Pass, minimise_dual, steer
from noma_gym.bound.dual import Dual, play_thresholds, project_step
from noma_gym.bound.hindsight import (
    Optimum,
    mean_over_windows,
    table_optimum,
    window_optima,
)
from noma_gym.bound.scoring import score
from noma_gym.bound.slackness import check_slackness
from noma_gym.bound.windows import long_window_optima
