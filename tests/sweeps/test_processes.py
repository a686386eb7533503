"""Real workers, local and on Dask, and what happens when they or the sweep are stopped."""

import os
import signal
import subprocess
import sys
import types
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster

from noma_gym import InputError
from noma_train import compare, sweep
from noma_train.runtime.workers import outcomes_in_processes
from noma_train.sweeps import cluster as on_dask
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


def test_a_job_that_fails_or_crashes_on_a_cluster_spares_the_others(tmp_path):
    crash, fail = "__import__('os')._exit(1)", "int('x')"
    with (
        empty_cluster() as cluster,
        dask_worker(cluster.scheduler_address, tmp_path / "home") as worker,
    ):
        outcomes = dict(outcomes_on_cluster(eval, [crash, fail, "3"], cluster.scheduler_address))
        assert worker.poll() is None
    assert "worker process died" in str(outcomes.pop(crash))
    assert isinstance(outcomes.pop(fail), ValueError)
    assert outcomes == {"3": 3}


def test_a_sweep_says_that_no_worker_is_left_and_ends_on_a_new_one(
    tmp_path, wait_for, capsys, monkeypatch
):
    """Dask gives the job up with its worker, as it does with one that shared several lost ones."""
    monkeypatch.setattr(on_dask, "_CENSUS_PERIOD_S", 0.05)
    on_first = "__import__('os').getcwd().endswith('first')"
    job = f"open('started', 'w') and {on_first} and __import__('time').sleep(300)"
    with ThreadPoolExecutor(1) as background, empty_cluster() as cluster:
        address, cluster.scheduler.allowed_failures = cluster.scheduler_address, 0
        with dask_worker(address, tmp_path / "first"):
            cluster.wait_for_workers(1, timeout=300)
            running = background.submit(list, outcomes_on_cluster(eval, [job], address))
            wait_for((tmp_path / "first/started").exists)
            assert "no worker" not in capsys.readouterr().err
        advice = f"1 job is waiting. Start one with `dask worker {address} --host {HOST} "
        wait_for(lambda: advice in capsys.readouterr().err)
        with dask_worker(address, tmp_path / "second"):
            assert running.result(timeout=300) == [(job, False)]


def test_ctrl_c_ends_a_sweeps_jobs_on_a_cluster_and_spares_those_of_others(tmp_path, wait_for):
    Path("endless.py").write_text(
        "import os, pathlib, time\n"
        "def policy(env):\n"
        "    pathlib.Path(f'{os.getpid()}.pid').touch()\n"
        "    time.sleep(600)\n"
    )
    home, wait = tmp_path / "home", "__import__('time').sleep(0.05)"
    has_ended = "__import__('os').path.exists('end')"
    others = f"open('started', 'w') and any(iter(lambda: {wait} or {has_ended}, True))"
    with (
        ThreadPoolExecutor(1) as background,
        empty_cluster() as cluster,
        dask_worker(address := cluster.scheduler_address, home),
    ):
        line = f"sweep endless:policy --reference endless:policy --horizon 20 --scheduler {address}"
        with subprocess.Popen([sys.executable, "-m", "noma_train", *line.split()]) as process:
            try:
                job = psutil.Process(int(wait_for(lambda: next(home.glob("*.pid"), None)).stem))
                other = background.submit(list, outcomes_on_cluster(eval, [others], address))
                wait_for((home / "started").exists)
                process.send_signal(signal.SIGINT)
                assert process.wait(300) == 130
                assert not psutil.wait_procs([job], timeout=30)[1]
            finally:
                (home / "end").touch()
                process.kill()
        assert other.result(timeout=300) == [(others, False)]


def test_a_policy_reaches_a_worker_that_cannot_import_it(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("only_here_too.py").write_text("def best(seen): return seen[:6].argmax()")
    Path("only_here.py").write_text(
        "import only_here_too\n"
        "class Policy:\n"
        "    def predict(self, seen): return only_here_too.best(seen)\n"
    )
    request = {"episodes": 3, "n_users": 3, "horizon": 20, "reference": "only_here:Policy"}
    with empty_cluster() as cluster, dask_worker(cluster.scheduler_address, tmp_path / "home"):
        result = sweep(
            "only_here:Policy", out="out", scheduler=cluster.scheduler_address, **request
        )
    assert result.rows[0]["score"] == compare("greedy", **request)["greedy"]["score"]


def test_a_notebooks_problem_reaches_the_workers_of_a_cluster(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", notebook := types.ModuleType("__main__"))
    exec(Path(__file__).with_name("notebook_problems.py").read_text(), vars(notebook))
    request = {"problem": notebook.Priced(), "episodes": 2, "horizon": 20, "progress": False}
    with empty_cluster() as cluster, dask_worker(cluster.scheduler_address, tmp_path / "home"):
        address, vary = cluster.scheduler_address, {"problem.price": [2]}
        (row,) = sweep("tbs", vary=vary, out="out", scheduler=address, **request).rows
    assert (
        row["score"] == compare("tbs", **request | {"problem": notebook.Priced(2)})["tbs"]["score"]
    )


def test_a_scheduler_of_another_version_is_refused():
    with empty_cluster() as cluster:
        # Versions differ in this call's arguments. These suit no client, however old.
        cluster.scheduler.handlers["identity"] = lambda *, from_another_version: {}
        with pytest.raises(InputError, match="another version; install distributed=="):
            sweep("tbs", out="out", scheduler=cluster.scheduler_address)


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
    with pytest.raises(InputError, match=f"no Dask scheduler answers.*scheduler --host {HOST} "):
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
