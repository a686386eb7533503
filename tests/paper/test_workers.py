import math
import multiprocessing
import os
import time

import pytest

from noma_gym import InputError
from noma_train.paper.workers import run_jobs

pytestmark = pytest.mark.slow


def test_results_keep_the_order_of_the_jobs():
    jobs, done = [30_000, 3, 2, 1], []
    assert run_jobs(math.factorial, jobs, 2, done.append) == list(map(math.factorial, jobs))
    assert sorted(done) == sorted(jobs)


def test_an_interrupt_ends_busy_workers():
    workers = set()

    def interrupt(job):
        workers.update(set(multiprocessing.active_children()) - others)
        raise KeyboardInterrupt

    others = set(multiprocessing.active_children())
    with pytest.raises(KeyboardInterrupt):
        run_jobs(time.sleep, [0, 60, 60], 2, interrupt)
    assert len(workers) == 2
    assert all(worker.exitcode not in (None, 0) for worker in workers)


def test_a_dead_worker_is_reported():
    with pytest.raises(InputError, match="a worker process died"):
        run_jobs(os._exit, [1, 1], 2, print)
