"""A batch that cannot fit in memory is refused, in every task."""

import psutil
import pytest

from noma_gym import InputError
from noma_gym.envs import memory
from noma_gym.scenario import as_scenario
from noma_gym.tasks import TASKS, make_vector_env


def test_terabytes_of_reports_in_flight_are_refused():
    fields = {"report_delay_slots": 1000, "report_period_slots": 1, "n_users": 200, "max_active": 1}
    with pytest.raises(InputError, match=r"1,048,576 copies .* lower num_envs"):
        make_vector_env(as_scenario("late-reports", **fields), 2**20)


@pytest.mark.parametrize("task", TASKS, ids=lambda task: task.env_id)
def test_what_would_be_allocated_only_later_is_counted(task, monkeypatch):
    monkeypatch.setattr(memory, "_SMALL_BYTES", 0)
    assert not make_vector_env(task.default_scenario, 1000).episodes.started
    monkeypatch.setattr(memory, "machine_bytes", lambda: 10**6)
    with pytest.raises(InputError, match="do not fit in memory"):
        make_vector_env(task.default_scenario, 1000)


@pytest.mark.parametrize("n_copies", [200_000, 320_000])
@pytest.mark.parametrize("task", TASKS, ids=lambda task: task.env_id)
def test_a_refusal_takes_little_memory(task, n_copies, monkeypatch):
    scenario = as_scenario(task.default_scenario, doppler_hz=30)
    make_vector_env(scenario, 2).reset(seed=0)
    monkeypatch.setattr(memory, "machine_bytes", lambda: 10**8)
    before = psutil.Process().memory_info().rss
    with pytest.raises(InputError, match="copies") as refusal:  # its frames hold the batch
        make_vector_env(scenario, n_copies)
    assert psutil.Process().memory_info().rss - before < 10**8, refusal


def test_running_out_in_reset_names_the_remedy(monkeypatch):
    def run_out(*_):
        raise MemoryError

    envs = make_vector_env("default", 2)
    monkeypatch.setattr(envs.episodes.source, "draw", run_out)
    with pytest.raises(InputError, match="lower num_envs"):
        envs.reset(seed=0)
