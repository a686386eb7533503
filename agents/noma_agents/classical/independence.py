"""Whether the slots of an episode are independent draws from one distribution."""

import numpy as np

from noma_gym import Scenario


def why_slots_depend(scenario: Scenario) -> str | None:
    """The field that ties a slot to the slots before it, or None if there is no such field."""
    if isinstance(scenario.performance, np.ndarray):
        return "performance"
    if scenario.performance is not None:
        return None
    if scenario.trace is not None:
        return "trace"
    if scenario.doppler_hz is not None and scenario.fading != "none":
        return "doppler_hz"
    if scenario.mobility != "static" and scenario.mean_snr_db is None:
        return "mobility"
    return None
