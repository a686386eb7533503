"""Two commands that run at once. The second starts while the first is in the middle of its work."""

import errno
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest
from typer.testing import CliRunner

import noma_train
from noma_gym import InputError
from noma_train import Comparison, reporting
from noma_train.cli import feasible, run
from noma_train.cli.app import app
from noma_train.cli.compare import compare as compare_command
from noma_train.comparison import demonstration
from noma_train.paper import region
from noma_train.runtime import reserved

SMALL = {"horizon": 20, "episodes": 2, "progress": False}


@pytest.fixture
def without_figures(monkeypatch):
    monkeypatch.setattr(reporting, "write_files", lambda *_: None)  # drawing takes longest


@pytest.fixture
def meanwhile(monkeypatch):
    """Runs `second` in another thread, when `module.name` is first called. Gives its future."""

    def arrange(module, name, second):
        original, futures = getattr(module, name), []

        def interrupted(*arguments, **options):
            monkeypatch.setattr(module, name, original)
            futures.append(in_another_thread(second))
            return original(*arguments, **options)

        monkeypatch.setattr(module, name, interrupted)
        return futures

    return arrange


def in_another_thread(work):
    with ThreadPoolExecutor(1) as other:
        return other.submit(work)


def policy_that_runs(second, futures):
    def predict(observation):
        if not futures:
            futures.append(in_another_thread(second))
        return 0

    return predict


def test_two_comparisons_without_a_folder_each_get_their_own(without_figures):
    def command(**agents):
        compare_command(agents=agents, episodes=2, horizon="20")

    command(first=policy_that_runs(lambda: command(second="random"), []))
    assert "first" in Comparison.load("results/compare").records
    assert "second" in Comparison.load("results/compare-2").records


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_folder_takes_one_comparison_at_a_time(without_figures, overwrite):
    request, second = SMALL | {"out": "out", "overwrite": overwrite}, []
    first = policy_that_runs(lambda: noma_train.compare("random", **request), second)
    noma_train.compare({"first": first}, **request)
    with pytest.raises(InputError, match="another process"):
        second[0].result()
    assert "first" in Comparison.load("out").records


def test_a_comparison_that_ended_while_another_got_ready_is_kept(without_figures):
    def factory(env):
        in_another_thread(lambda: noma_train.compare("random", out="out", **SMALL))
        return lambda observation: 0

    with pytest.raises(InputError, match="already exists"):
        noma_train.compare(factory, out="out", **SMALL)
    assert "random" in Comparison.load("out").records


def test_the_demo_keeps_its_folder_while_it_trains(meanwhile, monkeypatch):
    monkeypatch.setattr(demonstration, "train", lambda *_, **__: 1 / 0)
    second = meanwhile(
        demonstration, "train", lambda: noma_train.compare("tbs", out="out", **SMALL)
    )
    with pytest.raises(ZeroDivisionError):
        noma_train.demo("out")
    with pytest.raises(InputError, match="another process"):
        second[0].result()
    assert not Path("out").exists()


def test_a_figure_of_the_paper_is_made_by_one_process_at_a_time(meanwhile):
    second = meanwhile(region, "compute", lambda: noma_train.reproduce("region"))
    noma_train.reproduce("region")
    with pytest.raises(InputError, match="another process"):
        second[0].result()


@pytest.mark.parametrize(
    ("module", "name", "line"),
    [
        (run, "optimum_values", "run greedy --horizon 20 --log a.csv"),
        (feasible, "check_feasibility", "feasible --n-users 2 --out a.svg"),
    ],
)
def test_a_file_that_appeared_meanwhile_is_kept(meanwhile, module, name, line):
    path = Path(line.split()[-1])
    meanwhile(module, name, lambda: path.write_text("the other's"))
    assert "already exists" in CliRunner().invoke(app, line).stderr
    assert path.read_text() == "the other's"


def test_a_refused_command_leaves_no_folder():
    assert CliRunner().invoke(app, "compare gredy").exit_code == 2
    assert not Path("results/compare").exists()


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_without_locks_gets_a_warning(monkeypatch, number):
    def refuse(*_):
        raise OSError(number, "no locks here")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    out = Path("out")
    with pytest.warns(UserWarning, match="lock"), reserved(out, "work"), reserved(out, "work"):
        (out / "result").touch()
    assert list(out.iterdir()) == [out / "result"]


def test_a_folder_never_has_two_holders():
    holders, seen = [], set()

    def contend(_):
        for _ in range(150):
            with suppress(InputError), reserved(Path(), "work"):
                holders.append(None)
                time.sleep(0)
                seen.add(len(holders))
                holders.pop()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(contend, range(4)))
    assert seen == {1}
