"""Action masks: exactly the actions after which every quota can still be met."""

import numpy as np

from noma_gym.fairness.ledger import slots_left_in_window
from noma_gym.fairness.plans import SAFE, UNDECIDED, UNSAFE, Proofs, Prover, judge_by_proofs
from noma_gym.fairness.quotas import Quotas
from noma_gym.numerics import compiled, inlined


@inlined
def calm_slots(quotas: Quotas, counts: np.ndarray, slots_left: int) -> int:
    """For at least this many slots, every action is safe whatever is played. It is cheap."""
    owed_total, room_total, calm = 0, 0, slots_left * quotas.homogeneous
    for user in range(len(counts)):
        owed, room = max(0, quotas.lower[user] - counts[user]), quotas.upper[user] - counts[user]
        owed_total += owed
        room_total += room
        calm = min(calm, room, slots_left - owed)
    width = quotas.members.shape[1]
    calm = min(calm, (width * slots_left - owed_total) // width)
    return max(0, min(calm, (room_total - slots_left) // max(1, width - 1)))


@inlined
def _judge_homogeneous(
    quotas: Quotas, counts: np.ndarray, slots_left: int, verdicts: np.ndarray
) -> None:
    """When any 1 to K users can share a slot, r more slots can meet the quotas if and only if

    no user is owed more than r or is over its upper quota, sum(owed) <= K r, and sum(room) >= r.
    """
    owed_total, room_total, n_urgent, lost = 0, 0, 0, False
    for user in range(len(counts)):
        owed, room = max(0, quotas.lower[user] - counts[user]), quotas.upper[user] - counts[user]
        owed_total += owed
        room_total += room
        n_urgent += owed == slots_left
        lost |= owed > slots_left or room < 0
    for action in range(len(verdicts)):
        size = np.int64(quotas.sizes[action])
        owed_after, urgent_after, overfull = owed_total, n_urgent, False
        for position in range(size):
            user = quotas.members[action, position]
            owed = quotas.lower[user] - counts[user]
            owed_after -= owed > 0
            urgent_after -= owed == slots_left
            overfull |= counts[user] >= quotas.upper[user]
        safe = (
            not (lost or overfull or urgent_after > 0)
            and owed_after <= quotas.members.shape[1] * (slots_left - 1)
            and room_total - size >= slots_left - 1
        )
        verdicts[action] = SAFE if safe else UNSAFE


@compiled
def judge(
    quotas: Quotas, proofs: Proofs, row: int, counts: np.ndarray, slot: int, verdicts: np.ndarray
) -> bool:
    """Fill `verdicts` (m,) for one episode. Return False if the solver has to settle some."""
    slots_left = slots_left_in_window(quotas, slot)
    if slots_left == 0:
        verdicts[:] = SAFE
    elif quotas.homogeneous:
        _judge_homogeneous(quotas, counts, slots_left, verdicts)
    elif not judge_by_proofs(quotas, proofs.cuts, proofs.plans[row], counts, slots_left, verdicts):
        return False
    return True


@compiled
def _judge_batch(
    quotas: Quotas, proofs: Proofs, counts: np.ndarray, slots: np.ndarray, verdicts: np.ndarray
) -> bool:
    decided = True
    for row in range(len(slots)):
        if not calm_slots(quotas, counts[row], slots_left_in_window(quotas, slots[row])):
            decided &= judge(quotas, proofs, row, counts[row], slots[row], verdicts[row])
    return decided


def action_masks(
    quotas: Quotas, prover: Prover, counts: np.ndarray, slots: np.ndarray
) -> np.ndarray:
    """(batch, m) booleans for `counts` (batch, n) after `slots` (batch,) of the episode.

    Once a quota is lost no action qualifies. All are then allowed, since a policy needs one.
    """
    verdicts = np.full((len(slots), len(quotas.sizes)), SAFE, dtype=np.uint8)
    if not _judge_batch(quotas, prover.proofs, counts, slots, verdicts):
        for row in np.flatnonzero((verdicts == UNDECIDED).any(axis=1)).tolist():
            prover.settle(row, counts[row], slots_left_in_window(quotas, slots[row]), verdicts[row])
    masks = verdicts == SAFE
    return masks | ~masks.any(axis=1, keepdims=True)
