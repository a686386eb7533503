"""Policies for noma-gym. Those that need torch are in `noma_agents.learned`."""

from noma_agents.closed_loop import simulate
from noma_agents.registry import AGENT_NAMES, make_agent
from noma_agents.tally import Episode

__all__ = ["AGENT_NAMES", "Episode", "make_agent", "simulate"]
