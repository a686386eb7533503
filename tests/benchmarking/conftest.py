import pickle

import pytest

from noma_train import Comparison
from noma_train.sweeps import dispatch


@pytest.fixture(autouse=True)
def started(monkeypatch):
    """The names of the jobs that ran. They run in this process, and nothing is drawn."""
    names = []

    def outcomes(work, jobs, workers):
        for job in jobs:
            names.append(job.name)
            try:
                yield job, work(pickle.loads(pickle.dumps(job)))
            except Exception as error:
                yield job, error

    monkeypatch.setattr(dispatch, "outcomes_in_processes", outcomes)
    monkeypatch.setattr(Comparison, "save", lambda *_, **__: None)
    monkeypatch.setattr("noma_train.sweeps.runner.write_sweep", lambda *_: None)
    return names
