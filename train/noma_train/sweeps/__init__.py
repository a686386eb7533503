"""Agents x scenarios x seeds, as independent jobs."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_face

if TYPE_CHECKING:
    from noma_train.sweeps.outcome import Sweep
    from noma_train.sweeps.runner import sweep
else:
    __getattr__, __dir__ = lazy_face(__name__)
