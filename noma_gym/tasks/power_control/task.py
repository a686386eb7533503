"""The field, spaces and metric of power control."""

from __future__ import annotations

from dataclasses import dataclass
from types import MappingProxyType, SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np
from gymnasium.spaces import Box

from noma_gym.declaring import Layout, Metric, added_group, ledger_sizes
from noma_gym.fairness import count_sets
from noma_gym.support import InputError, checks
from noma_gym.tasks.shares import ShareTask

if TYPE_CHECKING:
    from noma_gym.scenario import Scenario

ENV_ID = "NomaPowerControl-v0"
_MAX_MIN_RATE = 100  # bps/Hz, which takes an SNR of 300 dB
_declare = added_group("Power control")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PowerFields:
    min_rate: tuple[float, ...] = _declare(
        None, "A member's least rate in bps/Hz; one for all users, or a list (1)."
    )


class PowerControl(ShareTask):
    title = "power control"
    env_id = ENV_ID
    env_class = "noma_gym.tasks.power_control.env:PowerControlEnv"
    vector_env_class = "noma_gym.tasks.power_control.env:PowerControlVectorEnv"
    batch_class = "noma_gym.tasks.power_control.batch:PowerBatch"
    values_class = "noma_gym.tasks.power_control.channel:BestValues"
    scenarios = MappingProxyType({"power-control": {"min_rate": 1.0}})

    fields, per_user_fields = PowerFields, ("min_rate",)
    refused = dict.fromkeys(
        ("link", "sic_residual", "rate", "performance"),
        "with min_rate the best powers, and so the optimum, are known only for {name}={default!r}",
    ) | dict.fromkeys(
        ("power", "power_ratio", "power_decay"),
        "with min_rate the agent chooses the powers, so {name} is an option of the schedulers, "
        "as in tbs(power='fixed')",
    )

    has_set_values = False  # its table has gaps, which `bound.optimum` does not take from a user
    can_idle = True
    metrics = (Metric("outage_probability", "outage", ".1%", (0, 1)),)
    log_columns = MappingProxyType({"outage": "boolean"})

    def resolve(self, fields: SimpleNamespace) -> None:
        n_users = fields.n_users
        fields.min_rate = checks.per_user("min_rate", fields.min_rate, n_users, 0, _MAX_MIN_RATE)
        if max(fields.min_rate) > (fields.max_rate or np.inf):
            raise InputError(
                f"a min_rate of {max(fields.min_rate):g} bps/Hz is above max_rate, "
                f"{fields.max_rate:g}, so it can never be met; lower it, or raise max_rate"
            )
        if len(fields.virtual_users) < count_sets(n_users, fields.max_active):
            raise InputError(
                "with min_rate an action can serve any max_active users together; "
                "drop virtual_users"
            )

    def layout(self, scenario: Scenario) -> Layout:
        n = scenario.n_users
        return Layout.of_sizes({"snr": n} | ledger_sizes(n, has_windows=scenario.has_windows))

    def action_space(self, scenario: Scenario) -> Box:
        return Box(-1, 1, (scenario.n_users,), np.float32)
