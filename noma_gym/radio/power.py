"""Power rules: how one set's members share the power, and the rates that follow.

With the members sorted strongest first, SNRs g, power fractions p and a residual e of each
cancelled signal, the downlink gives

    SINR_k = p_k g_k / (1 + g_k (sum_{j<k} p_j + e sum_{j>k} p_j))

Arrays hold one set's members, strongest first.
"""

import numpy as np

from noma_gym.numerics import inlined
from noma_gym.radio.lte import CQI_EFFICIENCY_BPS_HZ
from noma_gym.radio.settings import DOWNLINK, FIXED, MAX_MIN, UPLINK, RadioSettings

_EFFICIENCIES = np.array(CQI_EFFICIENCY_BPS_HZ)
_PRECISION = 1e-13


@inlined
def sort_strongest_first(strengths: np.ndarray, ranking: np.ndarray) -> None:
    """Fill `ranking` with the indices of `strengths`. Equals keep their listed order."""
    for member in range(len(strengths)):
        place = member
        while place > 0 and strengths[ranking[place - 1]] < strengths[member]:
            ranking[place] = ranking[place - 1]
            place -= 1
        ranking[place] = member


@inlined
def _powers_for(radio: RadioSettings, snr: np.ndarray, sinr: float, powers: np.ndarray) -> float:
    """Fill in the powers that give every member `sinr`. Return the part of the budget used."""
    residual, size = radio.sic_residual, len(snr)
    step = sinr / (1 + sinr * residual)
    total = 0.0
    if radio.link == DOWNLINK:  # written for powers that sum to 1, as they do at the answer
        for k in range(size):
            powers[k] = step * (1 / snr[k] + residual + (1 - residual) * total)
            total += powers[k]
        return total
    # Here signals interfere as received, and each must exceed the last by the same factor.
    received = step
    for turn in range(size):
        powers[size - 1 - turn if radio.link == UPLINK else turn] = received
        total += received
        received *= 1 + step * (1 - residual)
    if residual * total >= 1:
        return np.inf
    used = 0.0
    for k in range(size):
        powers[k] /= snr[k] * (1 - residual * total)
        used = max(used, powers[k]) if radio.link == UPLINK else used + powers[k]
    return used


@inlined
def max_min_sinr(radio: RadioSettings, snr: np.ndarray, powers: np.ndarray) -> float:
    """The largest SINR that all members can have. Fills in their `powers`."""
    if len(snr) == 1:
        powers[0] = 1
        return snr[0]
    if len(snr) == 2 and radio.link == DOWNLINK:  # a quadratic
        residual = radio.sic_residual
        strong, weak = 1 / snr[0] + residual, 1 / snr[1] + residual
        both = strong + weak
        powers[0] = 2 * strong / (both + np.sqrt(both * both + 4 * strong * (1 - residual)))
        powers[1] = 1 - powers[0]
        return powers[0] / (1 / snr[0] + residual * powers[1])
    low, high = 0.0, snr[-1]
    while high - low > _PRECISION * high:
        middle = (low + high) / 2
        if _powers_for(radio, snr, middle, powers) <= 1:
            low = middle
        else:
            high = middle
    _powers_for(radio, snr, low, powers)
    return low


@inlined
def share_power(
    radio: RadioSettings, snr: np.ndarray, powers: np.ndarray, sinr: np.ndarray
) -> None:
    """Fill in each member's power fraction and SINR under the radio's power rule."""
    size = len(snr)
    if radio.power == MAX_MIN:
        shared = max_min_sinr(radio, snr, powers)
        for k in range(size):
            sinr[k] = shared
        return
    total = 0.0
    for k in range(size):  # relative to the weakest member's
        if radio.power == FIXED:
            powers[k] = radio.power_ratio ** (k + 1.0 - size)
        else:
            powers[k] = (snr[-1] / snr[k]) ** radio.power_decay
        total += powers[k]
    stronger = 0.0
    for k in range(size):
        powers[k] /= total
        weaker = 0.0
        for j in range(k + 1, size):
            weaker += powers[j] / total
        sinr[k] = powers[k] / (1 / snr[k] + stronger + radio.sic_residual * weaker)
        stronger += powers[k]


@inlined
def rate_and_need(radio: RadioSettings, sinr: float, cap: float) -> tuple[float, float]:
    """The rate in bps/Hz that `sinr` carries, at most `cap`, and the least SINR that it needs."""
    thresholds = radio.cqi_thresholds
    if len(thresholds) == 0:
        rate = np.log2(1 + sinr)
        return (rate, sinr) if rate <= cap else (cap, 2.0**cap - 1)
    rate, needed = 0.0, 0.0
    for level in range(len(thresholds)):
        if sinr >= thresholds[level] and rate < cap:
            rate, needed = min(cap, _EFFICIENCIES[level]), thresholds[level]
    return rate, needed
