"""What can be asked for: the frozen `Scenario`, its fields, its checks and its files.

`shared` declares the fields of every task. Each task has a file with its own fields and its
`TaskSpec`, and `table` joins them.
"""

from noma_gym.scenario.code_digest import code_digest
from noma_gym.scenario.files import read_fields, read_value
from noma_gym.scenario.frozen import Scenario, differing_fields, with_changes
from noma_gym.scenario.parts import recording, slots_per_sample, usable_samples, usable_slots
from noma_gym.scenario.performance import DiscretePerformance
from noma_gym.scenario.problem import NamedProblem, playable, refuse_loose_settings, settings_of
from noma_gym.scenario.resolve import resolve_fields
from noma_gym.scenario.sampler import sample_block, sampler_block_slots
from noma_gym.scenario.spec import TaskSpec
from noma_gym.scenario.suite import SCENARIOS, SUITE, ScenarioLike, as_scenario
from noma_gym.scenario.table import DECLARATIONS, FIELD_NAMES, SPECS, spec_of
