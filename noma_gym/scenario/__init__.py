"""What is simulated: the frozen `Scenario`, its checks and its files."""

from noma_gym.scenario.discrete import DiscretePerformance
from noma_gym.scenario.fields import FIELD_NAMES, Scenario
from noma_gym.scenario.files import read_fields, read_value
from noma_gym.scenario.recordings import recording, slots_per_sample, usable_slots
from noma_gym.scenario.resolve import resolve as resolve_fields
from noma_gym.scenario.suite import SUITE, ScenarioLike, as_scenario
