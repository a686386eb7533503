"""Train and score the agents for late reports; print the tables of docs/link-adaptation.md.

    python benchmarks/link_adaptation.py [--out FOLDER] [--trace DlRsrpSinrStats.txt] [PART ...]

Finished training runs in the folder are used again. The part `doppler` draws the page's figure.
"""

import argparse
import dataclasses
import itertools
from pathlib import Path
from typing import Any

from suite import markdown

import noma_train
from noma_agents import agents_for
from noma_gym import Scenario, load_trace
from noma_gym.scenario import as_scenario
from noma_train import Comparison, Run
from noma_train.protocol import validation_seeds
from noma_train.reporting import estimate

LATE = as_scenario("late-reports")
REFERENCE, LEARNER = "tbs-predictive", "maskable-ppo-forecast"
DOPPLERS_HZ = [1, 3, 10, 30, 50, 100]
PARTS = ("scores", "doppler", "trace")


def trained(scenario: Scenario, folder: Path, n_seeds: int = 3, **options: Any) -> list[Run]:
    def run(seed: int) -> Run:
        out = folder / f"seed{seed}"
        if out.exists():
            return noma_train.resume(out)
        return noma_train.train(LEARNER, scenario, seed=seed, out=out, validations=2, **options)

    return [run(seed) for seed in range(n_seeds)]


def tuned(scenario: Scenario) -> list[str]:
    """The best fixed margin and the best outer loop, on validation episodes."""
    margins = [f"tbs(margin_db={margin})" for margin in (4, 6, 8, 10)]
    loops = [
        f"tbs-olla(target_error_rate={target}, step_db={step})"
        for target, step in itertools.product((0.1, 0.15, 0.2), (0.1, 0.5, 1))
    ]
    agents = {name: name for name in margins + loops}
    first_seed = validation_seeds(1)[0]
    result = noma_train.compare(
        agents, scenario, reference=margins[0], episodes=40, first_seed=first_seed
    )
    return [max(names, key=lambda name: result[name]["score"]) for names in (margins, loops)]


def table(comparison: Comparison) -> str:
    return markdown(
        [
            {
                "Agent": f"`{row['agent']}`",
                "Score": estimate(row, "score", ".4f"),
                f"Minus `{REFERENCE}`": estimate(row, "difference", "+.4f"),
                "Block errors": f"{row['block_error_rate']:.1%}",
                "Quotas met": f"{row['quotas_met']:.0%}",
            }
            for row in comparison.rows
        ]
    )


def scores(out: Path) -> None:
    simple = tuned(LATE)
    agents: dict[str, Any] = {
        LEARNER: trained(LATE, out / "runs"),
        f"{LEARNER}(steps=3e6)": trained(LATE, out / "long-runs", steps=3_000_000),
    }
    agents |= {name: name for name in (*agents_for(LATE), *simple)}
    result = noma_train.compare(
        agents, LATE, reference=REFERENCE, out=out / "scores", overwrite=True
    )
    print(table(result), f"\nThe optimum is {result.optima.mean():.2f} bps/Hz.", sep="\n")
    for name in simple:
        paired = dataclasses.replace(result, reference=name)[LEARNER]
        print(f"{LEARNER} minus {name}: {estimate(paired, 'difference', '+.4f')}")


def doppler(out: Path) -> None:
    agents: dict[str, Any] = {"learned at 30 Hz": trained(LATE, out / "runs", 1)[0]}
    agents |= {name: name for name in (REFERENCE, "tbs-olla", "tbs(margin_db=6)")}
    vary = {"doppler_hz": DOPPLERS_HZ}
    options = {"reference": REFERENCE, "episodes": 30, "workers": 1, "out": out / "doppler"}
    print(noma_train.sweep(agents, "late-reports", vary=vary, **options))


def trace(out: Path, file: Path) -> None:
    scenario = as_scenario("late-reports", trace=load_trace(file), horizon=100)
    options = {"steps": 50_000, "validation_episodes": 20}
    agents: dict[str, Any] = {
        "trained on the trace": trained(scenario, out / "trace-runs", **options),
        "trained on late-reports": trained(LATE, out / "runs"),
    }
    simple = tuned(scenario.replace(trace_part="train"))
    agents |= {name: name for name in (REFERENCE, *simple, "tbs-olla")}
    result = noma_train.compare(
        agents, scenario, reference=REFERENCE, episodes=100, out=out / "trace", overwrite=True
    )
    print(table(result))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--out", type=Path, default=Path("results/link-adaptation"))
    parser.add_argument("--trace", type=Path, help="the ns-3 file that the page names")
    arguments = parser.parse_args()
    parts = arguments.parts or (PARTS if arguments.trace else PARTS[:2])
    if set(parts) - set(PARTS) or ("trace" in parts and not arguments.trace):
        parser.error(f"the parts are {', '.join(PARTS)}, and the last needs --trace")
    if "scores" in parts:
        scores(arguments.out)
    if "doppler" in parts:
        doppler(arguments.out)
    if "trace" in parts:
        trace(arguments.out, arguments.trace)
