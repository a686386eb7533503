"""Empirical distributions, kept as quantiles."""

import numpy as np
from matplotlib.figure import Figure

from noma_train.paper.items import Numbers
from noma_train.runtime import table_text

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
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    for (label, curve), dashes in zip(
        numbers["curves"].items(), ("-", "--", "-.", ":"), strict=False
    ):
        axes.step(curve["quantiles"], numbers["probabilities"], dashes, where="post", label=label)
    axes.set(xlabel=quantity, ylabel="empirical CDF", xlim=(0, None), ylim=(0, 1.01), title=title)
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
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
