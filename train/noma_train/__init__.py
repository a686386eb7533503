"""Experiments on noma-gym: train, compare, sweep and reproduce."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from noma_train.benchmarking import Benchmark, benchmark
    from noma_train.comparison import Comparison, compare, demo, log_episode
    from noma_train.paper import reproduce
    from noma_train.sweeps import Sweep, TrainingEnvs, sweep
    from noma_train.training import Run, resume, train

__all__ = [
    "Benchmark",
    "Comparison",
    "Run",
    "Sweep",
    "TrainingEnvs",
    "benchmark",
    "compare",
    "demo",
    "log_episode",
    "reproduce",
    "resume",
    "sweep",
    "train",
]


# Even noma_gym waits, so that the command can catch a Ctrl-C while it loads.
def __getattr__(name: str) -> object:
    from noma_gym.support import lazy_names

    find, _ = lazy_names(
        __name__,
        benchmarking="Benchmark benchmark",
        comparison="Comparison compare demo log_episode",
        paper="reproduce",
        sweeps="Sweep TrainingEnvs sweep",
        training="Run resume train",
    )
    return find(name)


def __dir__() -> list[str]:
    return __all__
