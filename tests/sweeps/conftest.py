import pickle
import time

import pytest

from noma_train import Comparison
from noma_train.sweeps import dispatch


@pytest.fixture
def wait_for():
    def wait(find):
        """The first true result of `find`. The limit only ends a test that would hang."""
        for _ in range(60_000):
            if found := find():
                return found
            time.sleep(0.005)
        pytest.fail("it never happened")

    return wait


class Jobs:
    def __init__(self):
        self.started, self.failing = [], set()

    def __call__(self, work, jobs, workers):
        for job in jobs:
            self.started.append(job.name)
            is_failing = job.name in self.failing
            yield (
                job,
                RuntimeError("broke") if is_failing else work(pickle.loads(pickle.dumps(job))),
            )


@pytest.fixture
def jobs(monkeypatch):
    """Runs the jobs in this process, where a test can watch them."""
    monkeypatch.setattr(dispatch, "outcomes_in_processes", Jobs())
    return dispatch.outcomes_in_processes


@pytest.fixture
def without_reports(request, monkeypatch):
    """Drawing takes longer than these jobs."""
    if "slow" not in request.keywords:
        monkeypatch.setattr(Comparison, "save", lambda *_, **__: None)
        monkeypatch.setattr("noma_train.sweeps.outcome._write_figures", lambda *_: None)
