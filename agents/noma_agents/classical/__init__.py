"""The base of all agents, and the schedulers that follow a rule. They need no torch."""

from noma_agents.classical import baselines, thresholds
from noma_agents.classical.agent import (
    Agent,
    Arrays,
    Keyed,
    Keys,
    LastCall,
    MaskedAgent,
    NoState,
    Predictor,
    SchedulerOptions,
    StateT,
    batch_within,
    one_or_all,
)
from noma_agents.classical.baselines import WithMeanRates, by_member, sum_over_members
from noma_agents.classical.independence import fading_terms
from noma_agents.classical.induction import DynamicProgram
from noma_agents.classical.loop import View, compile_loop
from noma_agents.classical.quota_steps import (
    RULE_ROWS,
    THRESHOLDS,
    ThresholdRule,
    WithSteps,
    move_thresholds,
    scaled,
    threshold_rule,
)
from noma_agents.classical.resolving import (
    Resolving,
    assumed_coherence_slots,
    remember_without_solving,
    solve_again,
)
from noma_agents.classical.rules import learn_nothing, scheduling_measure
from noma_agents.classical.scheduler import Scheduler
from noma_agents.classical.thresholds import Tbs, ThresholdScheduler
