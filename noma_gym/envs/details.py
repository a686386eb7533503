"""A slot as people read it: by user for a log, and as a snapshot for a picture."""

from typing import TYPE_CHECKING

import numpy as np

from noma_gym.envs.batch import EpisodeBatch
from noma_gym.envs.exact import ExactBatch
from noma_gym.envs.reported import ReportedBatch
from noma_gym.fairness import lag_and_lead, slots_left_in_window

if TYPE_CHECKING:
    from noma_gym.rendering import Snapshot


def slot_details(episodes: EpisodeBatch) -> dict[str, np.ndarray]:
    """(size, n) arrays on the slot just played. Call it from the batch's `listener`.

    `served` and `rate_bps_hz` are always there. A radio adds `snr_db`, `power_fraction` and
    `decoding_order`, from 0; late reports add `report_db`, `margin_db` and `decoded`, 1 or 0.
    A user that was not served has no rate or power, and NaN for the rest.
    """
    scenario, (by_user, by_seat) = episodes.scenario, episodes.members()
    users = scenario.quotas.members[episodes.last_groups].astype(np.intp)

    def spread(values: np.ndarray | bool, absent: float | bool) -> np.ndarray:
        table = np.full((episodes.size, scenario.n_users + 1), absent)
        np.put_along_axis(table, users, values, axis=1)
        return table[:, :-1]

    by_seat["rate_bps_hz"] = episodes.outcome().rates[:, 0]
    zero = ("rate_bps_hz", "power_fraction")
    spread_out = {name: spread(v, 0.0 if name in zero else np.nan) for name, v in by_seat.items()}
    return by_user | {"served": spread(True, False)} | spread_out


def take_snapshot(episodes: EpisodeBatch, row: int) -> "Snapshot":
    from noma_gym.rendering import Snapshot

    episodes.require_started()
    scenario, slot, counts = episodes.scenario, int(episodes.slots[row]), episodes.counts[row]
    played = scenario.fairness_window - slots_left_in_window(scenario.quotas, slot)
    distances = [
        lag_and_lead(scenario.quotas, user, count, played / scenario.fairness_window)
        for user, count in enumerate(counts)
    ]
    served = scenario.virtual_users[episodes.last_groups[row]] if slot else ()
    running, channel = slot < scenario.horizon, {}
    if isinstance(episodes, ExactBatch) and running:
        channel = {"performance": episodes.performance[row]}
    elif isinstance(episodes, ReportedBatch):
        failed = episodes.outcome().failed[row, 0]
        channel = {"failed": tuple(user for seat, user in enumerate(served) if failed[seat])}
        if running:
            channel |= {"reports_db": episodes.snr_db[row], "snr_db": episodes.hidden_snr_db()[row]}
    return Snapshot(
        scenario=scenario,
        slots_played=slot,
        served=served,
        positions_m=episodes.source.positions_m(row, min(slot, scenario.horizon - 1)),
        shares=counts / max(played, 1),
        violation_slots=np.maximum(0, np.max(distances, axis=1)),
        **channel,
    )
