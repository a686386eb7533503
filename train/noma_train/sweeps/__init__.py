"""Agents x scenarios x seeds, as independent jobs."""

from noma_train.sweeps.jobs import Job
from noma_train.sweeps.outcome import Sweep, write_sweep
from noma_train.sweeps.own_training import NO_POLICY, TrainingEnvs
from noma_train.sweeps.plan import Contest, Planner, check_training_options, name_agents
from noma_train.sweeps.points import Point, folder_name
from noma_train.sweeps.runner import checked_seeds, require_sweep_folder, run_contests, sweep
