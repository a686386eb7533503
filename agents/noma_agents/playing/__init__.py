"""Whole episodes of any policy, and what happened in them."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_face

if TYPE_CHECKING:
    from noma_agents.playing.closed_loop import play_scheduler, simulate
    from noma_agents.playing.env_loop import play, play_in_batches
    from noma_agents.playing.tally import Episode, Tally
else:
    __getattr__, __dir__ = lazy_face(__name__)
