"""NomaPowerControl-v0: the agent chooses the powers, and a member needs a least rate."""
