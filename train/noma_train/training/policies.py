"""The policies of every task, by name."""

from noma_agents.registry import ROSTERS

POLICIES = {name: each for roster in ROSTERS.values() for name, each in roster.policies.items()}
