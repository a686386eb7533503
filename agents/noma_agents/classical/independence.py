"""Whether the slots of an episode are independent draws from one distribution, and if not, why."""

import numpy as np
from scipy.special import j0

from noma_gym import Scenario
from noma_gym.radio import linear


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


def fading_terms(scenario: Scenario, lags: np.ndarray) -> tuple[np.ndarray, float]:
    """The scattered field's correlation at these lags in slots, and the linear Rician factor."""
    factor = 0.0 if scenario.rician_k_db is None else float(linear(scenario.rician_k_db))
    if scenario.doppler_hz is None:
        return 1.0 * (lags == 0), factor
    return j0(2 * np.pi * scenario.doppler_hz * scenario.slot_s * lags), factor
