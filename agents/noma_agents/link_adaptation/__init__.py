"""The schedulers and the learner for late reports. Only the learner needs torch."""

from typing import TYPE_CHECKING

from noma_agents.link_adaptation.roster import ROSTER
from noma_gym.support import lazy_names

if TYPE_CHECKING:
    from noma_agents.link_adaptation.forecast_policy import (
        ForecastPolicy,
        MaskableForecastPolicy,
        forecast_kwargs,
    )
    from noma_agents.link_adaptation.forecast_training import ForecastTraining, VecLinkMemory
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        forecast_policy="ForecastPolicy MaskableForecastPolicy forecast_kwargs",
        forecast_training="ForecastTraining VecLinkMemory",
    )
