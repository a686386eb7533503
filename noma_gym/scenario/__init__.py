"""What is simulated: the frozen `Scenario`, its checks and its files."""

from noma_gym.scenario.declarations import DECLARATIONS, FIELD_NAMES
from noma_gym.scenario.files import read_fields, read_value
from noma_gym.scenario.frozen import Scenario, with_changes
from noma_gym.scenario.performance import DiscretePerformance, sample_block, sampler_block_slots
from noma_gym.scenario.plain import changed_fields, differing_fields
from noma_gym.scenario.recordings import recording, slots_per_sample, usable_samples, usable_slots
from noma_gym.scenario.resolve import resolve_fields
from noma_gym.scenario.suite import SCENARIOS, SUITE, ScenarioLike, as_scenario
