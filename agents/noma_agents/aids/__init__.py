"""Learning aids for a batch of episodes. `wrappers` and the SB3 `VecEnv` both apply these."""

from collections.abc import Sequence

from noma_agents.aids.aid import Aid
from noma_agents.aids.constrained import Constrained, CostLedger, Info
from noma_agents.aids.rate_means import RateMeansAid, RateTracker
from noma_agents.aids.regret import HindsightRegretAid
from noma_agents.aids.rewards import SmoothPenaltyAid, SubtractBestAid
from noma_agents.aids.uses import note_use, noting_uses
from noma_gym import InputError
from noma_gym.support import checks

AIDS: dict[str, type[Aid]] = {
    "subtract-best": SubtractBestAid,
    "smooth-penalty": SmoothPenaltyAid,
    "hindsight-regret": HindsightRegretAid,
    "rate-means": RateMeansAid,
}


def checked_aids(names: Sequence[str]) -> list[str]:
    """Each name once, in a fixed order."""
    listed = [names] if isinstance(names, str) else names
    chosen = {checks.choice("aid", name, AIDS) for name in listed}
    if "hindsight-regret" in chosen and chosen & {"subtract-best", "smooth-penalty"}:
        raise InputError("hindsight-regret includes subtract-best and smooth-penalty; drop those")
    return [name for name in AIDS if name in chosen]
