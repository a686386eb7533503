"""What is simulated: the frozen `Scenario`, its checks and its files."""

from noma_gym.scenario.discrete import DiscretePerformance
from noma_gym.scenario.fields import Scenario

__all__ = ["DiscretePerformance", "Scenario"]
