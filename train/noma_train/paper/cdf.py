"""Empirical distributions, kept as quantiles."""

import numpy as np
from matplotlib.figure import Figure

from noma_train.paper.items import Numbers

_N_STEPS = 500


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


def summarise_curves(numbers: Numbers, quantity: str) -> list[list[str]]:
    shown = np.searchsorted(numbers["probabilities"], [0.05, 0.5, 0.95])
    return [[quantity, "mean", "5%", "median", "95%"]] + [
        [label, *(f"{value:.2f}" for value in (curve["mean"], *np.take(curve["quantiles"], shown)))]
        for label, curve in numbers["curves"].items()
    ]
