"""The cache of compiled code: never stale, and no fault of the disk or of numba breaks a run."""

import importlib
import multiprocessing
import os
import sys
from pathlib import Path

import llvmlite
import numba
import numpy as np
import pytest

from noma_gym.numerics import cache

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
    assert result_and_hits(new_run()) == (19, 0)


def write_kernel(expression, constants):
    Path("constants.py").write_text(
        f"import enum, numpy as np\nfrom collections import namedtuple\n{constants}"
    )
    Path("kernels.py").write_text(
        "import constants\nfrom constants import *\nfrom noma_gym.numerics import compiled\n"
        f"@compiled\ndef advance(x):\n    return {expression}\n"
    )


INLINED = "from noma_gym.numerics import inlined\n@inlined\n"
# How a loop uses a value, and the value's source, where # stands for a digit.
BUILT_IN = {
    "array": ("TABLE[x]", "TABLE = np.zeros(5000); TABLE[3] = #"),
    "middle of an array": ("TABLE[2000]", "TABLE = np.zeros(5000); TABLE[2000] = #"),
    "tuple": ("TABLE[1][0]", "TABLE = (0.5, (#, 0))"),
    "numpy number": ("STEP", "STEP = np.float32(#)"),
    "module's attribute": ("constants.STEP", "STEP = #"),
    "text": ("len(NAME)", "NAME = # * 'a'"),
    "enum": ("Kind.A.value", "class Kind(enum.IntEnum): A = #"),
    "order of fields": ("Pair(1, 2).a", "Pair = namedtuple('Pair', ['', 'a b', 'b a'][#])"),
    "module's function": ("constants.step()", INLINED + "def step(): return #"),
    "argument's default": ("step()", INLINED + "def step(size=#): return size"),
    "function's table": ("step()", INLINED + "def step(): return LATER[0]\nLATER = (#,)"),
}


@pytest.mark.parametrize(("expression", "constants"), BUILT_IN.values(), ids=BUILT_IN)
def test_an_edit_to_any_value_that_is_built_in_compiles_again(new_run, expression, constants):
    seen = []
    for digit in "121":
        write_kernel(expression, constants.replace("#", digit))
        seen.append(result_and_hits(new_run()))
    assert seen == [(1, 0), (2, 0), (1, 1)]


def test_an_edit_beside_a_loop_keeps_its_code(new_run):
    new_run().advance(3)
    Path("kernels.py").write_text(f"# A comment\nOTHER = 5\n{KERNELS.replace('x + amount', 'x')}")
    assert result_and_hits(new_run()) == (7, 1)


def test_a_file_that_is_upgraded_under_a_running_program_gets_its_own_code(new_run):
    running = new_run()
    Path("kernels.py").write_text(KERNELS.replace("x + amount", "x - amount"))
    assert (running.adding(1)(3), new_run().adding(1)(3)) == (4, 2)


def test_a_value_that_a_program_changes_does_not_reach_later_runs(new_run):
    kernels = new_run()
    kernels.STEP = 100
    assert (kernels.advance(3), new_run().advance(3)) == (106, 7)


@pytest.mark.parametrize("library", [np, llvmlite, numba])
def test_an_upgraded_library_compiles_again(new_run, monkeypatch, library):
    new_run().advance(3)
    monkeypatch.setattr(library, "__version__", library.__version__ + ".1")
    assert result_and_hits(new_run()) == (7, 0)


@pytest.fixture
def set_numba(new_run, monkeypatch):
    def set_variable(name, value):
        monkeypatch.setenv(f"NUMBA_{name}", value)
        numba.config.reload_config()

    yield set_variable
    monkeypatch.undo()
    numba.config.reload_config()


def test_checked_and_unchecked_code_are_kept_apart(new_run, set_numba):
    write_kernel("x[2]", "")
    short = np.arange(3)[:2]  # what lies past its end is still ours
    for _ in range(2):
        set_numba("BOUNDSCHECK", "0")
        assert new_run().advance(short) == 2
        set_numba("BOUNDSCHECK", "1")
        with pytest.raises(IndexError):
            new_run().advance(short)


@pytest.mark.parametrize(
    ("name", "value"), [("OPT", "0"), ("DEBUGINFO", "1"), ("LOOP_VECTORIZE", "0")]
)
def test_other_settings_of_the_compiler_have_their_own_code(new_run, set_numba, name, value):
    new_run().advance(3)
    set_numba(name, value)
    assert [result_and_hits(new_run()) for _ in range(2)] == [(7, 0), (7, 1)]


@pytest.mark.parametrize(
    "private",
    [
        "compiler.CompileResult._rebuild",
        "compiler.CompileResult._reduce",
        "codegen.CPUCodegen.magic_tuple",
    ],
)
def test_it_runs_uncached_if_numba_changes_a_private_name(new_run, monkeypatch, private):
    monkeypatch.delattr(f"numba.core.{private}")
    with pytest.warns(UserWarning, match="older numba"):
        assert [result_and_hits(new_run()) for _ in range(2)] == [(7, 0), (7, 0)]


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
