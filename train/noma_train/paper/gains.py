"""Table II: the throughput gain of opportunistic NOMA over opportunistic OMA."""

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from noma_gym import Scenario
from noma_train.paper.drops import (
    CAP_NOTE,
    PAPER_DROPS,
    PAPER_LINK,
    QUICK_DROPS,
    Outcomes,
    describe_run,
    name_run,
    run_drops,
)
from noma_train.paper.items import Numbers, Request
from noma_train.runtime import draw_curve, panel, table_text

PRINTED_GAINS_PERCENT = {2: 7.33, 3: 18.99, 4: 27.08, 5: 37.14, 6: 45.47}
_CONFIDENCE = 0.95
_LINKS = (PAPER_LINK, "downlink")


def compute(request: Request) -> Numbers:
    # The paper's 100 drops leave about 2 points of sampling error, so the many drops always run.
    sizes = (PAPER_DROPS, QUICK_DROPS) if request.full else (QUICK_DROPS,)
    capped = [(link, drops, Scenario.max_rate) for link in _LINKS for drops in sizes]
    cases = [*capped, ("downlink", QUICK_DROPS, None)]
    # A user served alone has the same rate on both links, so one OMA run serves both.
    runs = {
        (drops, scheme, cap, n_users): (drops, {"n_users": n_users, "max_rate": cap, **fields})
        for link, drops, cap in cases
        for scheme, fields in ((link, {"link": link}), ("oma", {"max_active": 1}))
        for n_users in PRINTED_GAINS_PERCENT
    }
    outcomes = run_drops(runs, request)
    *rows, uncapped = (
        {"link": link, **drops._asdict()}
        | _row(
            [outcomes[drops, link, cap, n_users] for n_users in PRINTED_GAINS_PERCENT],
            [outcomes[drops, "oma", cap, n_users] for n_users in PRINTED_GAINS_PERCENT],
        )
        for link, drops, cap in cases
    )
    return {
        "n_users": list(PRINTED_GAINS_PERCENT),
        "printed_gain_percent": list(PRINTED_GAINS_PERCENT.values()),
        "confidence": _CONFIDENCE,
        "rows": rows,
        "uncapped": uncapped,
    }


def _gain_percent(noma: np.ndarray, oma: np.ndarray, axis: int = -1) -> np.ndarray:
    return 100 * (noma.mean(axis) / oma.mean(axis) - 1)


def _row(noma: list[Outcomes], oma: list[Outcomes]) -> Numbers:
    """Both schemes see the same drops, so the bootstrap resamples pairs."""
    utilities = [np.array([each.utility_bps_hz for each in scheme]) for scheme in (noma, oma)]
    interval = stats.bootstrap(
        utilities,
        _gain_percent,
        paired=True,
        axis=-1,
        batch=100,
        confidence_level=_CONFIDENCE,
        random_state=np.random.default_rng(0),
    ).confidence_interval
    return {
        "gain_percent": _gain_percent(utilities[0], utilities[1]),
        "low_percent": interval.low,
        "high_percent": interval.high,
        "worst_share_violation": max(each.share_violation.max() for each in (*noma, *oma)),
        "noma_bps_hz": utilities[0],
        "oma_bps_hz": utilities[1],
    }


def summarise(numbers: Numbers) -> str:
    users, blocks = [str(n_users) for n_users in numbers["n_users"]], []
    for row in (*numbers["rows"], numbers["uncapped"]):
        lines = {
            "gain (%)": row["gain_percent"],
            f"{_CONFIDENCE:.0%} interval from": row["low_percent"],
            "to": row["high_percent"],
            "in the paper": numbers["printed_gain_percent"],
        }
        table = [
            {"users": label} | {n: f"{gain:.2f}" for n, gain in zip(users, gains, strict=True)}
            for label, gains in lines.items()
        ]
        blocks.append(f"{describe_run(row)}\n{table_text(table)}")
    blocks[-1] = f"Note: {CAP_NOTE} Without the cap:\n{blocks[-1]}"
    return "\n\n".join(blocks)


def draw(numbers: Numbers) -> Figure:
    n_users = np.array(numbers["n_users"])
    title = f"Throughput gain, with {_CONFIDENCE:.0%} intervals"
    with panel("users", "gain of NOMA over OMA (%)", title=title) as (figure, axes):
        axes.plot(
            n_users, numbers["printed_gain_percent"], "kx", label="printed in the paper", zorder=3
        )
        for index, row in enumerate([*numbers["rows"], numbers["uncapped"]]):
            beside = 0.08 * (row["agent"] == PAPER_DROPS.agent)  # so that both intervals show
            gains = row["gain_percent"], row["low_percent"], row["high_percent"]
            line = draw_curve(axes, index, "", n_users + beside, *gains)
            # In full, where a user's label would be shortened.
            line.set_label(name_run(row) + ", no cap" * (row is numbers["uncapped"]))
        axes.set(xticks=n_users, ylim=(0, None))
    return figure
