"""Experiments on noma-gym: train, compare, sweep and reproduce."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from noma_train.comparison.contest import compare
    from noma_train.comparison.results import Comparison
    from noma_train.main_job import demo
    from noma_train.paper import reproduce
    from noma_train.sweeps.grid import Sweep, sweep
    from noma_train.training.run import Run
    from noma_train.training.trainer import resume, train

__all__ = ["Comparison", "Run", "Sweep", "compare", "demo", "reproduce", "resume", "sweep", "train"]

_LAZY_MODULES = {
    "Comparison": "comparison.results",
    "Run": "training.run",
    "Sweep": "sweeps.grid",
    "compare": "comparison.contest",
    "demo": "main_job",
    "reproduce": "paper",
    "resume": "training.trainer",
    "sweep": "sweeps.grid",
    "train": "training.trainer",
}


def __getattr__(name: str) -> Any:
    # Even noma_gym waits, so that the command can catch a Ctrl-C while it loads.
    from noma_gym.importing import lazy_attributes

    return lazy_attributes(__name__, _LAZY_MODULES)(name)
