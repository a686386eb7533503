"""SNR to performance: power control, successive interference cancellation and rates."""

from typing import TYPE_CHECKING

from noma_gym.radio.link_budget import MAX_SNR_DB, decibels, linear, noise_dbm, path_loss_db
from noma_gym.radio.lte import CQI_EFFICIENCY_BPS_HZ, CQI_THRESHOLDS_DB
from noma_gym.radio.settings import LINKS, POWER_RULES, RadioSettings
from noma_gym.support import lazy_names

if TYPE_CHECKING:
    from noma_gym.radio.members import (
        earn,
        equal_splits,
        member_rate,
        member_rates,
        powers_and_order,
        split_of,
    )
    from noma_gym.radio.power import share_power
    from noma_gym.radio.rates import evaluate_sets
    from noma_gym.radio.remembered import (
        MEMBER_VALUES,
        NEEDED,
        NEEDED_DB,
        RATE,
        empty_memory,
        remembered_plan,
    )
    from noma_gym.radio.sinr import TILE_SLOTS
    from noma_gym.radio.transmission import (
        ASSUMED_DB,
        DECODING_ORDER,
        PLAN_ROWS,
        POWER,
        decodes,
        plan_transmission,
    )
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        members="earn equal_splits member_rate member_rates powers_and_order split_of",
        power="share_power",
        rates="evaluate_sets",
        remembered="NEEDED NEEDED_DB RATE MEMBER_VALUES empty_memory remembered_plan",
        sinr="TILE_SLOTS",
        transmission="ASSUMED_DB DECODING_ORDER PLAN_ROWS POWER decodes plan_transmission",
    )
