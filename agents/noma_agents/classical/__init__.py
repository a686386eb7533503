"""Schedulers that follow a rule. They need no torch."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_face

if TYPE_CHECKING:
    from noma_agents.classical.agent import Agent, NoState, StateT
    from noma_agents.classical.catalogue import SCHEDULERS
    from noma_agents.classical.loop import View, compile_loop
    from noma_agents.classical.resolving import (
        Resolving,
        assumed_coherence_slots,
        remember_without_solving,
        solve_again,
    )
    from noma_agents.classical.rules import (
        THRESHOLDS,
        aim_at_each_window,
        learn_nothing,
        scheduling_measure,
    )
    from noma_agents.classical.scheduler import Scheduler, SchedulerOptions
    from noma_agents.classical.thresholds import Oracle, Tbs, ThresholdScheduler
else:
    __getattr__, __dir__ = lazy_face(__name__)
