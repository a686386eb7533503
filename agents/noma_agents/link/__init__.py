"""Classical schedulers for late reports. They need no torch."""

from noma_agents.link.memory import HISTORY, LinkMemory, Remembered
from noma_agents.link.names import ROSTER
from noma_agents.link.planning import Forecast, Planner, Transmissions
