"""Real workers, local and on Dask, and what happens when they or the sweep are stopped."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster

from noma_gym import InputError
from noma_train import compare, sweep
from noma_train.runtime.workers import outcomes_in_processes
from noma_train.sweeps.cluster import outcomes_on_cluster

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="sends signals")]

HOST = "127.0.0.1"
REQUEST = {
    "agents": ["random", "ppo", "maskable-ppo-threshold"],
    "seeds": 2,
    "episodes": 3,
    "n_users": 3,
    "horizon": 20,
    "steps": 2048,
    "n_envs": 8,
    "validations": 2,
    "validation_episodes": 2,
    "progress": False,
}


def empty_cluster():
    options = {"dashboard": False, "dashboard_address": f"{HOST}:0"}
    return LocalCluster(n_workers=0, host=HOST, dashboard_address=None, scheduler_kwargs=options)


@contextmanager
def dask_worker(address, home):
    """A worker whose working and temporary folder is `home`."""
    home.mkdir()
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", HOST]
    command += [
        "--dashboard-address",
        f"{HOST}:0",
        "--no-dashboard",
        "--no-nanny",
        "--nthreads",
        "2",
    ]
    with subprocess.Popen(command, cwd=home, env=os.environ | {"TMPDIR": str(home)}) as process:
        try:
            yield process
        finally:
            process.kill()


def is_training(home):
    return any("run.json" in names for _, _, names in os.walk(home))


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path, wait_for):
    local = sweep(out="local", workers=1, **REQUEST)
    homes = [tmp_path / "first", tmp_path / "second"]
    with (
        ThreadPoolExecutor(1) as background,
        empty_cluster() as cluster,
        dask_worker(cluster.scheduler_address, homes[0]) as first,
        dask_worker(cluster.scheduler_address, homes[1]) as second,
    ):
        cluster.wait_for_workers(2, timeout=300)
        running = background.submit(
            sweep, out="dask", scheduler=cluster.scheduler_address, **REQUEST
        )
        home = wait_for(lambda: next(filter(is_training, homes), None))
        (first, second)[homes.index(home)].kill()
        remote = running.result(timeout=300)
    assert is_training(home)  # its job was cut short, so never cleaned up
    assert (remote.rows, remote.failures) == (local.rows, {})
    assert not any((each / "dask").exists() for each in homes)
    assert compare("dask/default/ppo", episodes=3)["ppo"] == local.comparisons["default"]["ppo"]


def test_a_job_that_fails_on_a_cluster_spares_the_others(tmp_path):
    with empty_cluster() as cluster, dask_worker(cluster.scheduler_address, tmp_path / "home"):
        outcomes = dict(outcomes_on_cluster(int, ["1", "x", "3"], cluster.scheduler_address))
    assert isinstance(outcomes.pop("x"), ValueError)
    assert outcomes == {"1": 1, "3": 3}


def test_a_lost_scheduler_fails_the_jobs_instead_of_hanging(wait_for):
    with ThreadPoolExecutor(1) as background:
        with empty_cluster() as cluster:
            address = cluster.scheduler_address
            running = background.submit(sweep, "tbs", out="out", scheduler=address)
            wait_for(lambda: len(cluster.scheduler.tasks) == 2)
        assert set(running.result(timeout=300).failures) == {"default/optima.lp", "default/tbs"}


def test_a_killed_local_worker_costs_only_its_own_job():
    outcomes = dict(outcomes_in_processes(signal.raise_signal, [signal.SIGKILL, signal.SIGCONT], 1))
    assert "worker process died" in str(outcomes.pop(signal.SIGKILL))
    assert outcomes == {signal.SIGCONT: None}


def test_a_bad_scheduler_address_is_refused():
    with pytest.raises(InputError, match="no Dask scheduler answers"):
        sweep("tbs", out="out", scheduler=f"tcp://{HOST}:port")


def test_ctrl_c_ends_the_workers_and_keeps_the_finished_jobs(wait_for):
    arguments = "sweep tbs ppo --steps 1e9 --horizon 20 --episodes 2 --workers 1"
    command = [sys.executable, "-m", "noma_train", *arguments.split()]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, process_group=0) as process:
        try:
            wait_for(Path("results/sweep/default/tbs/job.json").exists)
            children = psutil.Process(process.pid).children()
            os.killpg(process.pid, signal.SIGINT)
            _, errors = process.communicate(timeout=300)
        finally:
            process.kill()
    assert process.returncode == 130
    assert "the same command does the rest" in errors and "Traceback" not in errors

    def has_ended(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert children and wait_for(lambda: all(map(has_ended, children)))
    assert sweep("tbs", out="results/sweep", horizon=20, episodes=2).n_skipped == 2
