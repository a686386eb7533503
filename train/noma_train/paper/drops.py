"""Schedulers run on many drops of the paper's cell. Drop k is the episode of seed k."""

from collections.abc import Generator, Hashable, Mapping
from contextlib import closing
from typing import Any, NamedTuple, TypeVar

import numpy as np

from noma_agents import make_agent, simulate
from noma_gym import Scenario
from noma_train.paper.items import Numbers, Request
from noma_train.runtime import outcomes_in_processes, progress_bar

PAPER_LINK = "downlink-paper"
PAPER_SLOTS = 5_000_000
CAP_NOTE = (
    f"A user's rate is capped at {Scenario.max_rate:g} bps/Hz. That holds back a strong user who "
    "is served alone, and so raises NOMA's gain over OMA."
)
_JOB_SLOTS = 5_000_000  # about a second of work

Key = TypeVar("Key", bound=Hashable)


class Drops(NamedTuple):
    """How much to run, and with which scheduler."""

    agent: str
    n_drops: int
    horizon: int


PAPER_DROPS = Drops("tbs-heuristic", 100, PAPER_SLOTS)
# Algorithm 2 is nearly greedy for its first 10^5 slots. `tbs` meets every quota at any horizon.
QUICK_DROPS = Drops("tbs", 2_000, 10_000)


def name_run(run: Numbers) -> str:
    """`run` holds a link and the fields of `Drops`."""
    return "{link}: {agent}, {n_drops:,} drops of {horizon:,} slots".format_map(run)


def describe_run(run: Numbers) -> str:
    """Broken quotas raise the throughput, so no figure is shown without them."""
    return f"{name_run(run)}\nworst share violation {run['worst_share_violation']:.4f}"


class Outcomes(NamedTuple):
    """One value for each drop."""

    utility_bps_hz: np.ndarray
    share_violation: np.ndarray  # of the worst user


class _Job(NamedTuple):
    run: Any
    agent: str
    scenario: Scenario
    seeds: range


def _play(job: _Job) -> np.ndarray:
    agent = make_agent(job.agent, job.scenario)
    episodes = (simulate(agent, seed) for seed in job.seeds)
    return np.array([(each.utility, each.worst_share_violation) for each in episodes])


def run_drops(
    runs: Mapping[Key, tuple[Drops, Mapping[str, Any]]], request: Request
) -> dict[Key, Outcomes]:
    """Each run is a size and the fields of its scenario."""
    jobs, played = [], {}
    for key, (drops, fields) in runs.items():
        scenario, seeds = Scenario(horizon=drops.horizon, **fields), range(drops.n_drops)
        per_job = max(1, _JOB_SLOTS // drops.horizon)
        jobs += [_Job(key, drops.agent, scenario, seeds[at:][:per_job]) for at in seeds[::per_job]]
        played[key] = np.full((drops.n_drops, len(Outcomes._fields)), np.nan)
    outcomes: Generator[tuple[_Job, np.ndarray | BaseException], None, None]
    if request.workers == 1:
        outcomes = ((job, _play(job)) for job in jobs)
    else:
        outcomes = outcomes_in_processes(_play, jobs, request.workers)
    with closing(outcomes), progress_bar(request.name, len(jobs), show=request.progress) as advance:
        for job, outcome in outcomes:
            if isinstance(outcome, BaseException):
                raise outcome
            played[job.run][job.seeds] = outcome
            advance(1)
    return {key: Outcomes(*values.T) for key, values in played.items()}
