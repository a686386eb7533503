"""Table III and Figure 7: a cell with discrete performance, whose ties noise breaks."""

import numpy as np
from matplotlib.figure import Figure

from noma_agents import make_agent, simulate
from noma_gym import DiscretePerformance, Scenario
from noma_gym.bound import Optimum
from noma_gym.tasks import optimum
from noma_train.paper.drops import PAPER_SLOTS
from noma_train.paper.items import Numbers, Request
from noma_train.runtime import format_set, panel, progress_bar, table_text

EXAMPLE = Scenario(
    performance=DiscretePerformance.independent(
        [{0.1: 0.5, 0.2: 0.5}, {0.2: 0.5, 0.3: 0.5}, {0.1: 0.75, 0.4: 0.25}]
    ),
    min_share=(0.5, 0.25),
    horizon=PAPER_SLOTS,
)
_LEVELS = (1, 2, 4, 8, 16, 64)  # the paper's l: noise is uniform on ±1 / l
_SEED = 0
_EXACT_SLOTS = 16  # every probability and demand is a whole number of these


def _exact_optimum() -> Optimum:
    """An episode that holds each outcome in its true proportion has the distribution's optimum."""
    repeats = np.rint(_EXACT_SLOTS * EXAMPLE.performance.probabilities).astype(int)
    episode = np.repeat(EXAMPLE.performance.values, repeats, axis=0)
    return optimum(episode, EXAMPLE.replace(horizon=_EXACT_SLOTS))


def _decisions(thresholds: np.ndarray) -> list[Numbers]:
    values, probabilities = EXAMPLE.performance.values, EXAMPLE.performance.probabilities
    measures = np.round(values + EXAMPLE.membership @ thresholds, 6)
    return [
        {
            "performance": performance,
            "probability": probability,
            "measures": row,
            "best": [EXAMPLE.virtual_users[group] for group in np.flatnonzero(row == row.max())],
        }
        for performance, probability, row in zip(values, probabilities, measures, strict=True)
    ]


def compute(request: Request) -> Numbers:
    best, runs = _exact_optimum(), []
    with progress_bar(request.name, len(_LEVELS), show=request.progress) as advance:
        for level in _LEVELS:
            episode = simulate(make_agent("tbs-heuristic", EXAMPLE, perturbation=1 / level), _SEED)
            runs.append({"l": level, "utility": episode.utility, "shares": episode.shares})
            advance(1)
    return {
        "scenario": EXAMPLE.to_dict(),
        "seed": _SEED,
        "optimum": best.value,
        "optimal_thresholds": best.thresholds,
        "decisions": _decisions(best.thresholds),
        "runs": runs,
    }


def _listed(values: np.ndarray, spec: str = "g") -> str:
    return ", ".join(format(value, spec) for value in values)


def summarise(numbers: Numbers) -> str:
    decisions = [
        {
            "performance": _listed(row["performance"]),
            "probability": f"{row['probability']:.5f}",
            "measures": _listed(row["measures"]),
            "serve": " or ".join(map(format_set, row["best"])),
        }
        for row in numbers["decisions"]
    ]
    runs = [
        {
            "l": str(run["l"]),
            "utility": f"{run['utility']:.4f}",
            "shares": _listed(run["shares"], ".3f"),
        }
        for run in numbers["runs"]
    ]
    thresholds = _listed(numbers["optimal_thresholds"], "z.3f")
    heading = f"optimum {numbers['optimum']:.5f}, with thresholds {thresholds}"
    return f"{heading}\n{table_text(decisions)}\n\n{table_text(runs)}"


def draw(numbers: Numbers) -> Figure:
    levels, utilities = ([run[key] for run in numbers["runs"]] for key in ("l", "utility"))
    title, best = "Algorithm 2 on perturbed discrete performance", numbers["optimum"]
    with panel(r"$l$, for noise uniform on $\pm 1/l$", "utility", title=title) as (figure, axes):
        bars = axes.bar(list(map(str, levels)), utilities, width=0.7)
        axes.bar_label(bars, fmt="%.3f", padding=-11, color="white", size=7)
        axes.axhline(best, color="black", linestyle="--", label=f"optimum, {best:.5f}")
        axes.set_ylim(0, 0.3)
        axes.grid(False, axis="x")
    return figure
