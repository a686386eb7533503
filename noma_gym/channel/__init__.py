"""True SNRs, their reports and the performance vectors that follow, in blocks of slots."""

from noma_gym.channel.episodes import blocks_of, cell_sample, draw_slots, key_of_seed
from noma_gym.channel.geometry import ring_distances_m, snr_at_distances
from noma_gym.channel.sources import Block, fitting_block_slots, make_source, without_radio
from noma_gym.channel.stage import Derived, Stage
from noma_gym.channel.true_snr import TrueSnr, fading_model
