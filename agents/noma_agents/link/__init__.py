"""Classical schedulers for late reports. They need no torch."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_face

if TYPE_CHECKING:
    from noma_agents.link.memory import HISTORY, LinkMemory, Remembered
    from noma_agents.link.names import LINK_SCHEDULERS
    from noma_agents.link.planning import Forecast, Planner, Transmissions
else:
    __getattr__, __dir__ = lazy_face(__name__)
