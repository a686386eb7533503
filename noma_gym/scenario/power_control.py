"""The field of power control."""

from types import MappingProxyType, SimpleNamespace

import numpy as np

from noma_gym.fairness import count_sets
from noma_gym.scenario.declaring import Numbers, added_group, fields_class
from noma_gym.scenario.shared import SharedFields
from noma_gym.scenario.spec import TaskSpec
from noma_gym.support import InputError, checks

_MAX_MIN_RATE = 100  # bps/Hz, which takes an SNR of 300 dB
_declare = added_group("Power control")


@fields_class
class PowerFields(SharedFields):
    min_rate: Numbers = _declare(
        None, "A member's least rate in bps/Hz; one for all users, or a list (1)."
    )


class PowerControlSpec(TaskSpec[PowerFields]):
    title = "power control"
    env_id = "NomaPowerControl-v0"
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
    can_idle = True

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
