"""M, the largest performance value, which scales observations, rewards and the penalty."""

import math
from types import SimpleNamespace

import numpy as np

from noma_gym.declaring import Task
from noma_gym.radio import CQI_EFFICIENCY_BPS_HZ, linear, path_loss_db
from noma_gym.scenario.performance import performance_table
from noma_gym.scenario.recordings import trace_db
from noma_gym.support import InputError

_FADING_PEAK_DB = 12.3  # Rayleigh power exceeds this once in 20 million draws
_SHADOWING_PEAK_SIGMAS = 4


def _highest_mean_snr_db(fields: SimpleNamespace) -> float:
    if fields.trace is not None:
        return trace_db(fields.trace).max()
    if fields.mean_snr_db is not None:
        return np.max(fields.mean_snr_db)
    stays = fields.distances_m is not None and fields.mobility == "static"
    edge_db, nearest_db = (
        path_loss_db(distance_m, fields.path_loss_exponent, fields.path_loss_at_1km_db)
        for distance_m in (
            fields.outer_radius_m,
            min(fields.distances_m) if stays else fields.inner_radius_m,
        )
    )
    gain_db = float(edge_db - nearest_db)
    return fields.edge_snr_db + gain_db + _SHADOWING_PEAK_SIGMAS * fields.shadowing_db


def largest_radio_performance(fields: SimpleNamespace) -> float:
    active = max(map(len, fields.virtual_users))
    if fields.rate == "lte":
        return active * min(CQI_EFFICIENCY_BPS_HZ[-1], fields.max_rate or math.inf)
    if fields.max_rate is not None:
        return active * fields.max_rate
    peak_db = _highest_mean_snr_db(fields) + _FADING_PEAK_DB * (fields.fading != "none")
    return float(np.log1p(active * linear(peak_db)) / math.log(2))  # the sum capacity


def resolve_scale(fields: SimpleNamespace, task: Task) -> None:
    if callable(fields.performance):
        if fields.max_performance is None:
            raise InputError(
                "a performance sampler needs max_performance: the largest absolute value it returns"
            )
        largest = 0.0
    elif (table := performance_table(fields.performance)) is not None:
        largest = float(np.abs(table).max())
    else:
        largest = task.largest_utility(fields, largest_radio_performance(fields))
    if fields.max_performance is None:
        fields.max_performance = largest or 1.0
    if fields.max_performance < largest * (1 - 1e-12):
        raise InputError(f"max_performance is below the largest value, {largest:g}; leave it out")
    if fields.penalty is None:
        fields.penalty = fields.max_performance
