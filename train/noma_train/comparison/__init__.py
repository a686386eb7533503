"""Scoring agents on the same held-out episodes, and reporting it."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_face

if TYPE_CHECKING:
    from noma_train.comparison.contest import BASELINES, compare
    from noma_train.comparison.entrants import Source
    from noma_train.comparison.first_run import demo
    from noma_train.comparison.notes import scenario_notes
    from noma_train.comparison.players import prepare
    from noma_train.comparison.record import DAMAGE, Record, episode_array, record_player
    from noma_train.comparison.results import Comparison
    from noma_train.comparison.specs import parse_scheduler, split_label
    from noma_train.reporting import flat_rows
else:
    __getattr__, __dir__ = lazy_face(__name__)
