"""What agents earned in each episode, and its statistics. Nothing here plays or draws."""

from noma_train.results.intervals import ratio_intervals
from noma_train.results.records import (
    Record,
    Results,
    by_seed,
    episode_array,
    metrics_in,
    results_of,
)
from noma_train.results.statistics import throughput_mbit_s
