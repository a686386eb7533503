"""Scoring agents on the same held-out episodes. `runner.compare` shows the whole path."""

from noma_train.comparison.agents import (
    Learner,
    Source,
    default_reference,
    find_agents,
    held_out_part,
    one_agent,
    scenario_for,
    sources_of,
    with_reference,
)
from noma_train.comparison.demonstration import demo
from noma_train.comparison.episode_log import log_episode, play_with_log, require_loggable
from noma_train.comparison.loading import load_player
from noma_train.comparison.naming import scenario_name
from noma_train.comparison.notes import play_notes
from noma_train.comparison.players import Player
from noma_train.comparison.results import RESULTS, Comparison, remove_comparison
from noma_train.comparison.runner import checked_comparison, compare
from noma_train.comparison.saved_policy import POLICY_FILES, SavedPolicy
from noma_train.comparison.specs import parse_scheduler, split_label
from noma_train.comparison.wrapping import Wrapper, wraps_by_label
