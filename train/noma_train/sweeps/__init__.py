"""Agents x scenarios x seeds, as independent jobs."""

from noma_train.sweeps.jobs import Job
from noma_train.sweeps.outcome import Sweep
from noma_train.sweeps.own_training import NO_POLICY, TrainingEnvs
from noma_train.sweeps.plan import Contest, Planner, first_scored_seed, name_agents, unused_option
from noma_train.sweeps.points import Point, folder_name
from noma_train.sweeps.runner import Runner, each_warning_once, sweep
