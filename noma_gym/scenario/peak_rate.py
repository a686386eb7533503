"""The most that the radio can carry in a slot, which scales observations and rewards."""

import math
from types import SimpleNamespace

import numpy as np

from noma_gym.radio import CQI_EFFICIENCY_BPS_HZ, linear, path_loss_db
from noma_gym.scenario.recordings import trace_db
from noma_gym.scenario.shared import SharedFields

_FADING_PEAK_DB = 12.3  # Rayleigh power exceeds this once in 20 million draws
_SHADOWING_PEAK_SIGMAS = 4


def _highest_mean_snr_db(fields: SimpleNamespace | SharedFields) -> float:
    if fields.trace is not None:
        return trace_db(fields.trace).max()
    if fields.mean_snr_db is not None:
        return np.max(fields.mean_snr_db)
    fixed_m = fields.distances_m if fields.mobility == "static" else None
    nearest_m = min(fixed_m) if fixed_m else fields.inner_radius_m
    law = fields.path_loss_exponent, fields.path_loss_at_1km_db
    gain_db = float(path_loss_db(fields.outer_radius_m, *law) - path_loss_db(nearest_m, *law))
    return fields.edge_snr_db + gain_db + _SHADOWING_PEAK_SIGMAS * fields.shadowing_db


def largest_radio_performance(fields: SimpleNamespace | SharedFields) -> float:
    active = max(map(len, fields.virtual_users))
    if fields.rate == "lte":
        return active * min(CQI_EFFICIENCY_BPS_HZ[-1], fields.max_rate or math.inf)
    if fields.max_rate is not None:
        return active * fields.max_rate
    peak_db = _highest_mean_snr_db(fields) + _FADING_PEAK_DB * (fields.fading != "none")
    return float(np.log1p(active * linear(peak_db)) / math.log(2))  # the sum capacity
