"""Policies for noma-gym. Those that need torch are in `noma_agents.learned`."""

from noma_agents.multi_cell import per_cell
from noma_agents.playing import simulate
from noma_agents.registry import AGENT_NAMES, agents_for, make_agent
from noma_gym.envs import Episode

__all__ = ["AGENT_NAMES", "Episode", "agents_for", "make_agent", "per_cell", "simulate"]
