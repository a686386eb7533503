"""The benchmark: one number for an agent, its entry, and the leaderboard of all entries."""

from noma_train.benchmarking.entry import EPISODES, SCENARIOS, Entry
from noma_train.benchmarking.leaderboard import (
    leaderboard_page,
    read_entries,
    rescore,
    write_leaderboard,
)
from noma_train.benchmarking.runner import Benchmark, benchmark
