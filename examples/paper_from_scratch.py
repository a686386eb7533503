"""The paper's system and its Robbins-Monro TBS in plain NumPy (arXiv 1809.06431, Section V-B).

The package gives only the channels and the optimum. `NomaTemporalFair-v0` and `tbs-robbins-monro`
compute what is written here, and a test holds them to it.
"""

from itertools import combinations

import numpy as np

import noma_gym

N_USERS, SLOTS = 5, 1000
SHARE = 0.3  # of the slots, for each user
PENALTY = 10  # bps/Hz for each slot by which a quota is missed
SCALE = 48  # bps/Hz; the reward is divided by this
GAIN = 10  # bps/Hz; the step in slot t is GAIN / (t + 1)

SCENARIO = noma_gym.Scenario(
    n_users=N_USERS,
    horizon=SLOTS,
    min_share=SHARE,
    max_share=SHARE,
    max_rate=None,  # a cap would make sets tie
    penalty=PENALTY,
    max_performance=SCALE,
)
# A virtual user is one user, or two that share a slot by NOMA.
VIRTUAL_USERS = [*combinations(range(N_USERS), 1), *combinations(range(N_USERS), 2)]
MEMBERSHIP = np.array([[user in members for user in range(N_USERS)] for members in VIRTUAL_USERS])


def performance(snr_db):
    """From the SNRs (slots, users) to each virtual user's sum rate (slots, virtual users).

    In a pair, the stronger user gets the part p of the power and cancels the other's signal. So
    its SINR is p g1, and the weaker one's (1 - p) g2 / (1 + p g2). Max-min power control makes
    them equal, which is a quadratic in p.
    """
    snr, values = 10 ** (snr_db / 10), []
    for members in VIRTUAL_USERS:
        strong, weak = snr[:, members].max(axis=1), snr[:, members].min(axis=1)
        both = strong + weak
        power = 2 * weak / (both + np.sqrt(both**2 + 4 * strong * weak**2))
        sinr = strong if len(members) == 1 else power * strong
        values.append(len(members) * np.log2(1 + sinr))
    return np.column_stack(values)


def play(values):
    """The actions and rewards of the TBS in one episode, and its last thresholds."""
    thresholds, counts, violation = np.zeros(N_USERS), np.zeros(N_USERS), 0.0
    actions, rewards = [], []
    for slot, offered in enumerate(values):
        # The scheduler serves the largest measure, and then moves its thresholds.
        action = np.argmax(offered + MEMBERSHIP @ thresholds)
        served = MEMBERSHIP[action]
        thresholds -= GAIN / (slot + 1) * (served - SHARE)

        # The environment pays the sum rate, and charges for any growth in the violation.
        counts += served
        before, violation = violation, np.abs(SHARE * (slot + 1) - counts).sum()
        actions.append(action)
        rewards.append((offered[action] - PENALTY * (violation - before)) / SCALE)
    return actions, rewards, thresholds


if __name__ == "__main__":
    actions, rewards, thresholds = play(performance(noma_gym.episode_snr_db(SCENARIO, seed=0)))
    best = noma_gym.episode_optimum(SCENARIO, seed=0)
    print("shares", MEMBERSHIP[actions].mean(axis=0))
    print("thresholds", thresholds.round(2), "and the optimum's", best.thresholds.round(2))
    print(f"value {SCALE * np.mean(rewards):.3f} bps/Hz, of at most {best.value:.3f}")
