"""A downlink transmission that is planned on assumed SNRs, and can therefore fail.

Powers p and the decoding order are max-min on the assumed SNRs, and all members are sent one rate,
which needs an SINR x. With the members sorted strongest first, a receiver of true SNR g decodes
message j if

    p_j g / (1 + g sum_{i<j} p_i) >= x

Member k has to decode its own message and those of all weaker members, j >= k.
"""

import numpy as np

from noma_gym.numerics import inlined
from noma_gym.radio.power import max_min_sinr, rate_and_need, sort_strongest_first
from noma_gym.radio.settings import RadioSettings

# Rows of a plan, which has one column for each member in its listed order.
PLAN_ROWS = 6
ASSUMED_DB, POWER, DECODING_ORDER, NEEDED_SNR, _SORTED_SNR, _SORTED_POWER = range(PLAN_ROWS)
_DB_TO_LOG = np.log(10) / 10
_ROUNDING = 2e-7  # true SNRs are float32, and one that was assumed exactly must decode


@inlined
def plan_transmission(radio: RadioSettings, plan: np.ndarray, ranking: np.ndarray) -> float:
    """Complete `plan` from its row ASSUMED_DB, and return each member's rate in bps/Hz.

    `ranking` is scratch space, as long as the set. NEEDED_SNR is the least true SNR that decodes.
    """
    size = len(ranking)
    sort_strongest_first(plan[ASSUMED_DB, :size], ranking)
    snr, powers = plan[_SORTED_SNR, :size], plan[_SORTED_POWER, :size]
    for k in range(size):
        snr[k] = np.exp(_DB_TO_LOG * plan[ASSUMED_DB, ranking[k]])
    sinr = max_min_sinr(radio, snr, powers)
    cap = min(radio.max_rate, radio.max_performance / size)
    rate, needed_sinr = rate_and_need(radio, sinr, cap)
    stronger = 0.0
    for k in range(size):  # p_k = sinr (1 / g_k + stronger), which avoids a cancellation
        plan[NEEDED_SNR, ranking[k]] = needed_sinr / (
            sinr / snr[k] + (sinr - needed_sinr) * stronger
        )
        plan[POWER, ranking[k]], plan[DECODING_ORDER, ranking[k]] = powers[k], size - 1 - k
        stronger += powers[k]
    # That need falls from the strongest member to the weakest, so a member's own message binds.
    return rate


@inlined
def decodes(true_snr: float, needed_snr: float) -> bool:
    return true_snr >= needed_snr * (1 - _ROUNDING)
