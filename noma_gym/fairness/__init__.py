"""Who may be served together, how often, and whether that can be done."""

from typing import TYPE_CHECKING

from noma_gym.fairness.feasibility import (
    SHARE_TOLERANCE,
    check_feasibility,
    format_inequality,
    format_sum,
)
from noma_gym.fairness.projection import nearest_feasible_shares
from noma_gym.fairness.quotas import Quotas, feasible_quotas, rounded_quotas
from noma_gym.fairness.region import Region, feasible_region
from noma_gym.fairness.virtual_users import (
    VirtualUsers,
    all_sets,
    checked_sets,
    count_sets,
    member_table,
    membership_matrix,
    users_named,
    with_subsets,
)
from noma_gym.support import lazy_names

if TYPE_CHECKING:
    from noma_gym.fairness.ledger import lag_and_lead, serve, slots_left_in_window, violation
    from noma_gym.fairness.masks import action_masks, calm_slots, judge
    from noma_gym.fairness.plans import SAFE, Proofs, Prover
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        ledger="lag_and_lead serve slots_left_in_window violation",
        masks="action_masks calm_slots judge",
        plans="SAFE Proofs Prover",
    )
