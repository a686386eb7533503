"""Agents x scenarios x seeds, as independent jobs."""

from noma_train.sweeps.jobs import Job
from noma_train.sweeps.outcome import Sweep
from noma_train.sweeps.own_training import NO_POLICY
from noma_train.sweeps.plan import Planner, PointPlan, first_scored_seed, name_agents, unused_option
from noma_train.sweeps.points import Point, folder_name
from noma_train.sweeps.runner import Runner, each_warning_once, sweep
from noma_train.sweeps.store import read_training
from noma_train.sweeps.training_envs import REPORTED_EPISODES, TrainingEnvs
from noma_train.sweeps.training_log import allowed_slots
