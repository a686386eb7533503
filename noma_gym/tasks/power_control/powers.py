"""The powers that give a set its largest sum of rates, when each member needs a least SINR.

With the members sorted strongest first, noises N_k = 1 / SNR_k, and S_k the power of the first k,

    SINR_k = (S_k - S_(k-1)) / (N_k + S_(k-1))

So the rates R take a total power of

    sum_k (N_k - N_(k-1)) 2^(R_k + ... + R_K) - N_K,    with N_0 = 0.

No factor is negative, so moving rate from a weaker member to a stronger one never takes more power.
The best rates therefore give each member its least, and then raise the strongest to the cap, then
the next. The argument needs no order among the least rates, so they may differ by user.
"""

from typing import NamedTuple

import numpy as np

from noma_gym.numerics import compiled_in_place, inlined

# The rows of a set's work array, which has a column for each member, strongest first.
SNR, NEEDED_SINR, POWER, SINR = range(4)
# Far above the rounding error of a step, so that the optimum allows whatever a step can serve.
_BOUND_POWER = 1 + 1e-12


class Demands(NamedTuple):
    """`min_rate` and `max_rate` as linear SINRs."""

    needed_sinr: np.ndarray  # (n,)
    cap_sinr: float


def demands_of(min_rate: tuple[float, ...], max_rate: float | None) -> Demands:
    return Demands(2.0 ** np.array(min_rate) - 1, 2.0 ** (max_rate or np.inf) - 1)


@inlined
def rank_members(
    demands: Demands, snr: np.ndarray, members: np.ndarray, users: np.ndarray, work: np.ndarray
) -> None:
    """Put `members` into `users` strongest first, with their SNR and NEEDED_SINR in `work`.

    Of equals, the one listed first counts as stronger.
    """
    for member, user in enumerate(members):
        place = member
        while place > 0 and snr[users[place - 1]] < snr[user]:
            users[place] = users[place - 1]
            place -= 1
        users[place] = user
    for k in range(len(members)):
        work[SNR, k], work[NEEDED_SINR, k] = snr[users[k]], demands.needed_sinr[users[k]]


@inlined
def best_powers(work: np.ndarray, size: int, cap_sinr: float, budget: float) -> bool:
    """Fill in POWER and SINR. Return False if `budget` cannot give each member its NEEDED_SINR.

    Power is left over only if every member is at the cap.
    """
    for k in range(size - 1, -1, -1):  # POWER first holds the largest S_k that the weaker allow
        needed, work[POWER, k] = work[NEEDED_SINR, k], budget
        budget = (budget - needed / work[SNR, k]) / (1 + needed)
    if not budget >= 0:
        return False
    stronger = 0.0
    for k in range(size):
        disturbance = 1 / work[SNR, k] + stronger
        affordable = (work[POWER, k] - stronger) / disturbance
        work[SINR, k] = max(work[NEEDED_SINR, k], min(affordable, cap_sinr))
        work[POWER, k] = work[SINR, k] * disturbance
        stronger += work[POWER, k]
    return True


@compiled_in_place
def _two_to_the_values(
    demands: Demands,
    members: np.ndarray,
    sizes: np.ndarray,
    snr: np.ndarray,
    users: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    for slot in range(len(snr)):
        for group, size in enumerate(sizes):
            rank_members(demands, snr[slot], members[group, :size], users, work)
            product = 1.0 * best_powers(work, size, demands.cap_sinr, _BOUND_POWER)
            for k in range(size):
                product *= 1 + work[SINR, k]
            out[slot, group] = product


def best_values(demands: Demands, members: np.ndarray, snr: np.ndarray) -> np.ndarray:
    """(..., n) linear SNRs to each set's best sum of rates (..., m), or -inf if out of reach."""
    (m, n_members), n = members.shape, snr.shape[-1]
    sizes, values = (members < n).sum(axis=1), np.empty((*snr.shape[:-1], m))
    users, work = np.zeros(n_members, np.int64), np.zeros((4, n_members))
    by_slot = snr.reshape(-1, n), users, work, values.reshape(-1, m)
    _two_to_the_values(demands, members, sizes, *by_slot)
    with np.errstate(divide="ignore"):
        return np.log2(values, out=values)
