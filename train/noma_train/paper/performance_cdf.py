"""Figure 3: the performance of a pair is continuous, mixed or discrete, by the rate function."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from noma_gym import Scenario
from noma_gym.tasks import episode_performance
from noma_train.paper import cdf
from noma_train.paper.drops import PAPER_LINK
from noma_train.paper.items import Numbers, Request

_RATES: dict[str, dict[str, Any]] = {
    "Shannon": {"max_rate": None},
    "Shannon, at most 4 for each user": {"max_rate": 4},
    "LTE": {"rate": "lte"},
}
_N_DROPS, _HORIZON = 2_000, 100
_QUANTITY = "sum rate (bps/Hz)"


def compute(request: Request) -> Numbers:
    samples = {}
    for label, fields in _RATES.items():
        scenario = Scenario(n_users=2, link=PAPER_LINK, horizon=_HORIZON, **fields)
        pair = scenario.virtual_users.index((0, 1))
        samples[label] = np.concatenate(
            [episode_performance(scenario, seed)[:, pair] for seed in range(_N_DROPS)], dtype=float
        )
    return {"link": PAPER_LINK, "n_drops": _N_DROPS, "horizon": _HORIZON, **cdf.curves(samples)}


def summarise(numbers: Numbers) -> str:
    return cdf.summarise_curves(numbers, _QUANTITY)


def draw(numbers: Numbers) -> Figure:
    return cdf.draw_curves(numbers, _QUANTITY, "Performance of the pair in a two-user cell")
