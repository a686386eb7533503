"""Empirical distributions, kept as quantiles."""

import numpy as np
from matplotlib.figure import Figure

from noma_train.paper.items import Numbers
from noma_train.runtime import draw_curve, panel, table_text

_N_STEPS = 500
_SHOWN = {"5%": 0.05, "median": 0.5, "95%": 0.95}


def curves(samples: dict[str, np.ndarray]) -> Numbers:
    levels = np.arange(_N_STEPS + 1) / _N_STEPS
    return {
        "probabilities": levels,
        "curves": {
            label: {
                "mean": values.mean(),
                "quantiles": np.quantile(values, levels, method="inverted_cdf"),
            }
            for label, values in samples.items()
        },
    }


def draw_curves(numbers: Numbers, quantity: str, title: str) -> Figure:
    with panel(quantity, "empirical CDF", title=title) as (figure, axes):
        for index, (label, curve) in enumerate(numbers["curves"].items()):
            points = curve["quantiles"], numbers["probabilities"]
            draw_curve(axes, index, label, *points, drawstyle="steps-post")
        axes.set(xlim=(0, None), ylim=(0, 1.02))
    return figure


def summarise_curves(numbers: Numbers, quantity: str) -> str:
    shown = {name: np.searchsorted(numbers["probabilities"], p) for name, p in _SHOWN.items()}
    return table_text(
        [
            {quantity: label, "mean": f"{curve['mean']:.2f}"}
            | {name: f"{curve['quantiles'][at]:.2f}" for name, at in shown.items()}
            for label, curve in numbers["curves"].items()
        ]
    )
