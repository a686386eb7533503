"""From an agent's comparisons to its results: what it scored, and what it had to go on."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from noma_agents.aids import AIDS
from noma_gym import score
from noma_train.benchmarking.entry import SCENARIOS, UNSTATED, Estimate, Result
from noma_train.comparison import Comparison
from noma_train.results import Record, by_seed, ratio_intervals
from noma_train.runtime import Row
from noma_train.sweeps import Job, read_training
from noma_train.training import POLICIES, Settings

_DIGITS = 6
_READY_MADE = "a ready-made scheduler, which is told the scenario"


def _estimate(numbers: Sequence[float]) -> Estimate:
    value, low, high = (round(float(each), _DIGITS) for each in numbers)
    return Estimate(value, *((low, high) if np.isfinite([low, high]).all() else (None, None)))


class _Training(NamedTuple):
    agent: str
    seed: int
    slots: int
    settings: Row  # without the seed
    uses: list[str]
    curve: list[Row]


def result_of(
    comparison: Comparison, label: str, jobs: list[Job], folder: Path, stated: list[str]
) -> Result:
    """`stated` is what the user says that the agent used."""
    row, played = comparison[label], zip(jobs, comparison.records[label], strict=True)
    runs = [run for job, record in played if (run := _training(job, record, folder))]
    uses = [use for run in runs for use in run.uses] + stated
    if len(runs) < len(jobs) or any(run.settings != runs[0].settings for run in runs):
        runs = []
        uses += [_READY_MADE] if jobs[0].spec else [] if stated else [UNSTATED]
    return Result(
        runs[0].agent if runs else jobs[0].spec or label,
        _estimate([row["score"], row["score_low"], row["score_high"]]),
        comparison.reference,
        _estimate([row["difference"], row["difference_low"], row["difference_high"]]),
        [round(each, _DIGITS) for each in row["seed_scores"]],
        [run.seed for run in runs],
        max((run.slots for run in runs), default=0),
        list(dict.fromkeys(uses)),
        runs[0].settings if runs else {},
        round(row["quotas_met"], _DIGITS),
        [[(x["steps"], round(x["score"], 4)) for x in run.curve] for run in runs if run.curve],
    )


def _training(job: Job, record: Record, folder: Path) -> _Training | None:
    """None unless the policy is known to have been trained on the scenario, from nothing."""
    if job.call:
        kept = {"keywords": repr(job.call.keywords), "code": job.digests}
        slots, (uses, curve) = record.training_slots or 0, read_training(job, folder)
        uses += [] if slots else ["no training that the benchmark could count"]
        return _Training(job.call.name, job.call.seed, slots, kept, uses, curve)
    # A run folder's notes say that it was trained on another scenario, or stopped early.
    if not record.training or (record.notes and not job.settings):
        return None
    settings = Settings(**record.training["settings"])
    kept = {
        name: getattr(settings, name) for name in ("steps", "n_envs", "aids", "hyperparameters")
    }
    claims = [POLICIES[settings.policy].uses, *(AIDS[name].uses for name in settings.aids)]
    uses = [each for each in claims if each]
    kept["code"] = record.training["versions"].get("noma-gym code")
    curve = record.training["curve"]
    return _Training(settings.label, settings.seed, curve[-1]["steps"], kept, uses, curve)


def overall_score(played: Sequence[tuple[Comparison, str]]) -> Estimate:
    """The mean of all scenarios' scores, of which those not `played` count 0.

    Episodes of one seed share their users' places from one scenario to the next, so the scores
    move together. The interval therefore resamples each seed's first-order effect on the mean.
    """
    total, effects = 0.0, []
    for comparison, label in played:
        values, optima = by_seed(comparison.records[label])["value"], comparison.optima
        assert optima is not None  # each of the six has a bound
        own = float(np.mean(score(values, optima)))
        total += max(own, 0)
        if not comparison[label]["score_high"] <= 0:  # or else it surely counts 0
            effects.append((values - own * optima) / optima.mean())
    if not effects:
        return Estimate(0.0, 0.0, 0.0)
    amounts = np.atleast_3d(total + sum(effects)) / len(SCENARIOS)
    return _estimate(np.clip(ratio_intervals(amounts, np.ones(amounts.shape[1:]))[:, 0], 0, 1))
