"""The cache of compiled code on disks that are unwritable, full, damaged or shared."""

import importlib
import multiprocessing
import os
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from noma_gym.numerics import cache, jit

CALLEE = """
from noma_gym.numerics import inlined

@inlined
def double(x):
    return 2 * x
"""
KERNELS = """
from callee import double
from constants import STEP
from noma_gym.numerics import compiled

@compiled
def advance(x):
    return double(x) + STEP

def adding(amount):
    @compiled
    def add(x):
        return x + amount
    return add
"""
MODULES = ("kernels", "callee", "constants")


@pytest.fixture
def new_run(tmp_path, monkeypatch):
    """Imports the kernels anew, with nothing but the disk to remember them by."""
    for name, source in zip(MODULES, (KERNELS, CALLEE, "STEP = 1"), strict=True):
        Path(f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(cache, "user_cache_dir", lambda name: tmp_path / "home")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def forget():
        for name in MODULES:
            sys.modules.pop(name, None)
        cache._warn_uncached.cache_clear()

    yield lambda: forget() or importlib.import_module("kernels")
    forget()


def result_and_hits(kernels, x=3):
    return kernels.advance(x), sum(kernels.advance.stats.cache_hits.values())


def test_a_later_run_loads_the_code_until_what_it_was_built_from_changes(new_run):
    assert [result_and_hits(new_run()) for _ in range(2)] == [(7, 0), (7, 1)]
    Path("constants.py").write_text("STEP = 10")
    assert result_and_hits(new_run()) == (16, 0)
    Path("callee.py").write_text(CALLEE.replace("2 * x", "3 * x"))
    jit._file_digest.cache_clear()
    assert result_and_hits(new_run()) == (19, 0)


def test_closures_of_one_function_keep_their_own_code(new_run):
    assert [new_run().adding(amount)(1) for amount in (1, 2, 1, 2)] == [2, 3, 2, 3]
    assert len(list(Path("__pycache__").glob("*.nbc"))) == 2


def flip_a_bit(content):
    at = content.find(b"\x7fELF") + 80  # in the machine code, where unpickling would not notice
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:-9], flip_a_bit])
def test_a_damaged_file_is_replaced(new_run, damage):
    new_run().advance(3)
    (file,) = Path("__pycache__").glob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [result_and_hits(new_run()) for _ in range(2)] == [(7, 0), (7, 1)]


def test_code_for_other_arguments_is_not_taken_for_ours(new_run):
    new_run().advance(3), new_run().advance(0.25)
    first, second = Path("__pycache__").glob("*.nbc")
    first.rename("spare"), second.rename(first), Path("spare").rename(second)
    assert [result_and_hits(new_run(), x) for x in (3, 0.25)] == [(7, 0), (1.5, 0)]


@pytest.mark.filterwarnings("error")
def test_an_unwritable_install_uses_the_home_folder(new_run):
    Path("__pycache__").touch()  # permissions would not stop root
    assert [result_and_hits(new_run()) for _ in range(2)] == [(7, 0), (7, 1)]


def test_without_a_home_it_runs_uncached_with_one_warning(new_run, monkeypatch):
    Path("__pycache__").touch()
    monkeypatch.setattr(cache, "user_cache_dir", lambda name: f"~/.cache/{name}")
    with pytest.warns(UserWarning, match="NUMBA_CACHE_DIR") as warned:
        kernels = new_run()
        assert (kernels.advance(3), kernels.adding(1)(3)) == (7, 4)
    assert len(warned) == 1 and not Path("~").exists()


def test_a_full_disk_costs_one_warning_and_leaves_nothing_behind(new_run, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="free space") as warned:
        patch.setattr(os, "fsync", full)
        assert result_and_hits(new_run()) == (7, 0)
    assert len(warned) == 1 and not [*Path("__pycache__").iterdir(), *Path("home").glob("*/*")]
    assert [result_and_hits(new_run()) for _ in range(2)] == [(7, 0), (7, 1)]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_processes_that_save_at_the_same_moment_all_leave_their_code(new_run):
    values = [3, 0.25, 1j, np.float32(0.5), 3, 3]
    fork, kernels = multiprocessing.get_context("fork"), new_run()
    together, save = fork.Barrier(len(values)), kernels.advance._cache.save_overload
    kernels.advance._cache.save_overload = lambda *entry: (together.wait(100), save(*entry))
    jobs = [fork.Process(target=kernels.advance, args=(x,)) for x in values]
    for job in jobs:
        job.start()
    for job in jobs:
        job.join()
    assert [job.exitcode for job in jobs] == [0] * len(jobs)
    assert [result_and_hits(new_run(), x) for x in values] == [(2 * x + 1, 1) for x in values]
