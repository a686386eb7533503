"""Agents x scenarios x seeds, as independent jobs."""

from noma_train.sweeps.outcome import Sweep
from noma_train.sweeps.runner import sweep
