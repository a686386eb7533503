"""The schedulers for late reports by name."""

from noma_agents.classical import Agent
from noma_agents.link.margins import FixedMargin, OuterLoop

LINK_SCHEDULERS: dict[str, type[Agent]] = {"tbs": FixedMargin, "tbs-olla": OuterLoop}
