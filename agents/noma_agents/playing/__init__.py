"""Whole episodes of any policy."""

from noma_agents.playing.asking import Asker
from noma_agents.playing.closed_loop import play_scheduler, simulate
from noma_agents.playing.copying import own_copy, pickle_with_code
from noma_agents.playing.env_loop import Policy, play, play_in_batches
from noma_agents.playing.factories import build_policy, env_parameters, is_factory, returned_policy
