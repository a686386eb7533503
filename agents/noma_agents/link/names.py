"""The schedulers for late reports by name."""

from noma_agents.classical import Agent
from noma_agents.link.margins import FixedMargin, OuterLoop
from noma_agents.link.predictive import Predictive

LINK_SCHEDULERS: dict[str, type[Agent]] = {
    "tbs": FixedMargin,
    "tbs-olla": OuterLoop,
    "tbs-predictive": Predictive,
}
