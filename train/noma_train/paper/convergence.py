"""Figures 5 and 6: Algorithm 2's shares and thresholds, for static and for mobile users."""

from typing import cast

import numpy as np
from matplotlib.figure import Figure

from noma_agents import make_agent, simulate
from noma_agents.classical import ThresholdScheduler
from noma_gym import Scenario
from noma_gym.bound import check_slackness
from noma_gym.channel import cell_sample, key_of_seed
from noma_gym.tasks import optimum
from noma_train.paper.drops import PAPER_LINK, PAPER_SLOTS
from noma_train.paper.items import Numbers, Request
from noma_train.runtime import draw_curve, panel, progress_bar, table_text

_MIN_SHARES = (0.1, 0.1, 0.4, 0.3, 0.1)
_SEED = 0
_WATCH_SLOTS = 10_000
_SAMPLE_SLOTS = 1_000_000  # gives the cell's optimum to about 0.03%


def compute(request: Request) -> Numbers:
    mobility = "random-walk" if request.name == "mobile" else "static"
    scenario = Scenario(
        min_share=_MIN_SHARES, horizon=PAPER_SLOTS, link=PAPER_LINK, mobility=mobility
    )
    agent = cast(ThresholdScheduler, make_agent("tbs-heuristic", scenario))
    history: dict[str, list] = {"slots": [], "shares": [], "thresholds_bps_hz": []}
    with progress_bar(request.name, scenario.horizon, show=request.progress) as advance:

        def watch(slots: int, shares: np.ndarray) -> None:
            history["slots"].append(slots)
            history["shares"].append(shares)
            history["thresholds_bps_hz"].append(agent.thresholds)
            advance(_WATCH_SLOTS)

        episode = simulate(agent, _SEED, watch=watch, watch_slots=_WATCH_SLOTS)
    numbers = {
        "scenario": scenario.to_dict(),
        "seed": _SEED,
        "shares": episode.shares,
        "worst_share_violation": episode.worst_share_violation,
        "thresholds_bps_hz": agent.thresholds,
        "utility_bps_hz": episode.utility,
    }
    if mobility == "static":  # a moving cell has no one best set of thresholds
        sample = cell_sample(scenario, key_of_seed(_SEED), _SAMPLE_SLOTS)
        best = optimum(sample, scenario.replace(horizon=_SAMPLE_SLOTS))
        numbers |= {
            "optimum_bps_hz": best.value,
            "optimal_thresholds_bps_hz": best.thresholds,
            "slackness_holds": bool(check_slackness(agent.thresholds, episode.shares, scenario)),
        }
    return numbers | {"history": history}


def summarise(numbers: Numbers) -> str:
    lines = {
        "min_share": numbers["scenario"]["min_share"],
        "share": numbers["shares"],
        "threshold": numbers["thresholds_bps_hz"],
    }
    heading = f"utility {numbers['utility_bps_hz']:.3f} bps/Hz"
    heading += f", worst share violation {numbers['worst_share_violation']:.4f}"
    if "optimum_bps_hz" in numbers:
        lines["optimal threshold"] = numbers["optimal_thresholds_bps_hz"]
        heading += f"\noptimum {numbers['optimum_bps_hz']:.3f} bps/Hz, with no violation"
    table = [
        {"user": label} | {str(user): f"{value:.3f}" for user, value in enumerate(values)}
        for label, values in lines.items()
    ]
    return f"{heading}\n{table_text(table)}"


def draw(numbers: Numbers) -> Figure:
    history = numbers["history"]
    millions = np.array(history["slots"]) / 1e6
    with panel("slot (millions)", "threshold (bps/Hz)", title=_title(numbers)) as (figure, axes):
        for user, thresholds in enumerate(np.transpose(history["thresholds_bps_hz"])):
            draw_curve(axes, user, f"user {user}", millions, thresholds, linewidth=0.8)
        if "optimal_thresholds_bps_hz" in numbers:
            best = numbers["optimal_thresholds_bps_hz"]
            axes.hlines(best, 0, millions[-1], "black", linewidth=0.5, label="optimal")
        axes.set_xlim(0, millions[-1])
    return figure


def _draw_shares(numbers: Numbers) -> Figure:
    users, demands = np.arange(len(_MIN_SHARES)), numbers["scenario"]["min_share"]
    with panel("user", "share of the slots", title=_title(numbers)) as (figure, axes):
        axes.bar(users, numbers["shares"], width=0.7, color="C5", label="share")
        axes.hlines(demands, users - 0.45, users + 0.45, "black", label="demand")
        axes.set(xticks=users, ylim=(0, 1))
        axes.grid(False, axis="x")
    return figure


def _title(numbers: Numbers) -> str:
    return f"Algorithm 2 with {numbers['item']} users"


MORE_FIGURES = {"shares": _draw_shares}
