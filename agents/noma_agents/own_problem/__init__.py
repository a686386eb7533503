"""The schedulers and the learners' settings for a problem of your own."""

import dataclasses

from noma_agents.catalogue import MLP, Catalogue
from noma_agents.own_problem.schedulers import Greedy, ProblemScheduler, Random, Tbs
from noma_gym import Scenario
from noma_gym.scenario import playable
from noma_gym.tasks.own_problem.base import has_best, why_no_best


def _without_best(scenario: Scenario) -> Catalogue | None:
    if has_best(playable(scenario.problem), scenario):
        return None
    return dataclasses.replace(
        CATALOGUE,
        schedulers={"random": Random},
        baselines=("random",),
        best_classical="random",
        why_no_reference=why_no_best(scenario.problem),
    )


CATALOGUE = Catalogue(
    schedulers={"tbs": Tbs, "greedy": Greedy, "random": Random},
    baselines=("tbs", "greedy", "random"),
    best_classical="tbs",
    learner="ppo",
    policies={"mlp": MLP},
    narrowed=_without_best,
)
