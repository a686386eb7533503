"""True SNRs, their reports and the performance vectors that follow, in blocks of slots."""

from noma_gym.channel.episodes import (
    cell_sample,
    episode_draws,
    episode_performance,
    episode_snr_db,
    key_of_seed,
    performance_from_snr,
    slots_of,
    with_set_values,
)
from noma_gym.channel.geometry import ring_distances_m, snr_at_distances
from noma_gym.channel.sources import Block, fitting_block_slots, make_source, without_radio
from noma_gym.channel.stage import Derived, Stage
from noma_gym.channel.true_snr import TrueSnr, fading_model
