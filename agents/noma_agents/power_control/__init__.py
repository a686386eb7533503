"""Schedulers and learners for power control. Only `policy` and `training` need torch."""

from noma_agents.power_control.roster import ROSTER
