"""Figure 4: a five-user cell's mean throughput over drops, for four ways to schedule it."""

from matplotlib.figure import Figure

from noma_gym import Scenario
from noma_train.paper import cdf
from noma_train.paper.drops import (
    CAP_NOTE,
    PAPER_DROPS,
    PAPER_LINK,
    QUICK_DROPS,
    describe_run,
    run_drops,
)
from noma_train.paper.items import Numbers, Request

_QUANTITY = "throughput (Mbit/s)"


def compute(request: Request) -> Numbers:
    drops = PAPER_DROPS if request.full else QUICK_DROPS
    kinds = {"opportunistic": drops, "round-robin": drops._replace(agent="round-robin")}
    runs = {
        f"{kind} {access}": (size, {"n_users": 5, "link": PAPER_LINK, "max_active": max_active})
        for kind, size in kinds.items()
        for access, max_active in (("NOMA", 2), ("OMA", 1))
    }
    outcomes = run_drops(runs, request)
    bandwidth_mhz = Scenario.bandwidth_hz / 1e6
    return {
        "link": PAPER_LINK,
        **drops._asdict(),
        "worst_share_violation": max(each.share_violation.max() for each in outcomes.values()),
        **cdf.curves({key: each.utility_bps_hz * bandwidth_mhz for key, each in outcomes.items()}),
    }


def summarise(numbers: Numbers) -> str:
    return f"{describe_run(numbers)}\n{cdf.summarise_curves(numbers, _QUANTITY)}\nNote: {CAP_NOTE}"


def draw(numbers: Numbers) -> Figure:
    title = f"Five users, {numbers['n_drops']:,} drops of {numbers['horizon']:,} slots"
    return cdf.draw_curves(numbers, _QUANTITY, title)
