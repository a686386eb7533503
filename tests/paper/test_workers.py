import math
import multiprocessing
import os
import time

import numpy as np
import pytest

from noma_gym import InputError
from noma_train.paper import drops
from noma_train.paper.items import Request
from noma_train.runtime.workers import outcomes_in_processes

pytestmark = pytest.mark.slow


def test_the_number_of_workers_changes_no_number(monkeypatch):
    monkeypatch.setattr(drops, "_JOB_SLOTS", 200)
    runs = {n_users: (drops.Drops("tbs", 5, 100), {"n_users": n_users}) for n_users in (2, 3)}
    alone, together = (drops.run_drops(runs, Request("gains", False, n, False)) for n in (1, 2))
    assert np.array_equal(list(alone.values()), list(together.values()))
    assert len(set(alone[3].utility_bps_hz)) == 5


def test_a_failed_job_spares_the_others():
    outcomes = dict(outcomes_in_processes(math.factorial, [3, -1, 4], 2))
    assert isinstance(outcomes.pop(-1), ValueError)
    assert outcomes == {3: 6, 4: 24}


def test_closing_ends_busy_workers():
    others = set(multiprocessing.active_children())
    outcomes = outcomes_in_processes(time.sleep, [0, 60, 60], 2)
    next(outcomes)
    workers = set(multiprocessing.active_children()) - others
    outcomes.close()
    assert len(workers) == 2
    assert not any(worker.is_alive() for worker in workers)


def test_a_dead_worker_is_reported():
    ((_, error),) = outcomes_in_processes(os._exit, [1], 2)
    assert isinstance(error, InputError) and "a worker process died" in str(error)
