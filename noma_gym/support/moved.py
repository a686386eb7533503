"""The earlier paths of modules that have moved. Users' pickles still name them."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_NEW_PATHS = {
    "noma_agents.aids.hindsight": "noma_agents.aids.regret",
    **{
        f"noma_agents.learned.{name}": f"noma_agents.link_adaptation.{name}"
        for name in ("forecast_network", "forecast_policy", "forecast_training")
    },
    "noma_agents.link": "noma_agents.link_adaptation",
    **{
        f"noma_agents.link.{name}": f"noma_agents.link_adaptation.{name}"
        for name in "base fading_model margins memory particles planning predictive".split()  # noqa: SIM905
    },
    "noma_agents.link.quota_rule": "noma_agents.classical.quota_steps",
    "noma_agents.playing.tally": "noma_gym.envs.stats",
    "noma_agents.tally": "noma_gym.envs.stats",
    "noma_gym.channel.reports": "noma_gym.tasks.link_adaptation.reports",
    "noma_gym.declaring": "noma_gym.envs",
    "noma_gym.declaring.layout": "noma_gym.envs.layout",
    "noma_gym.envs.cells": "noma_gym.tasks.temporal_fair.old_pickles",
    "noma_gym.envs.exact": "noma_gym.tasks.temporal_fair.batch",
    "noma_gym.envs.link_adaptation": "noma_gym.tasks.link_adaptation.env",
    "noma_gym.envs.observation": "noma_gym.envs.loops",
    "noma_gym.envs.reported": "noma_gym.tasks.link_adaptation.batch",
    "noma_gym.envs.single": "noma_gym.tasks.temporal_fair.env",
    "noma_gym.envs.tally": "noma_gym.envs.stats",
    "noma_gym.envs.vector": "noma_gym.tasks.temporal_fair.env",
    "noma_gym.scenario.discrete": "noma_gym.scenario.performance",
    "noma_gym.scenario.fields": "noma_gym.scenario.frozen",
    "noma_gym.tasks.deadlines.tally": "noma_gym.tasks.deadlines.stats",
    "noma_gym.tasks.multi_cell.tally": "noma_gym.tasks.multi_cell.stats",
    "noma_gym.errors": "noma_gym.support.errors",
    "noma_train.comparison.record": "noma_train.results.records",
    "noma_train.sweeps.grid": "noma_train.sweeps.runner",
}


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _NEW_PATHS else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_NEW_PATHS[module.__name__])


def keep_old_paths() -> None:
    sys.meta_path.insert(0, _OldPaths())  # or a moved folder's files would load a second time
