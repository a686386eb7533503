"""The id and the named scenario of the problem `MultiCarrier`."""

from types import MappingProxyType

from noma_gym.scenario.own_problem import ProblemSpec


class MultiCarrierSpec(ProblemSpec):
    title = "sub-channels"
    env_id = "NomaMultiCarrier-v0"
    scenarios = MappingProxyType(
        {"sub-channels": {"problem": "MultiCarrier", "n_users": 8, "horizon": 200}}
    )
