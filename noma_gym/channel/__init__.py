"""Where performance vectors come from, in blocks of (batch, slots, ...)."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_face

if TYPE_CHECKING:
    from noma_gym.channel.episodes import (
        cell_sample,
        episode_blocks,
        episode_performance,
        key_of_seed,
    )
    from noma_gym.channel.sources import make_source
else:
    __getattr__, __dir__ = lazy_face(__name__)
