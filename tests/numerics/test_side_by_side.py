"""Loops are compiled ahead by other processes, which leave nothing but compiled code behind."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import numpy as np
from noma_gym.numerics import compiled_in_place, compiling_side_by_side

@compiled_in_place
def double(values):
    values[0] *= 2

@compiled_in_place
def divide(x):
    return x // (x - x)  # only compiled code may divide by 0

@compiled_in_place
def last(x):
    return x + 1

@compiled_in_place
def unrehearsed(x):
    return x + 2

def holding(kernel):
    return lambda x: kernel(x)

# Only a closure holds it, and it calls another loop.
enclosed = holding(compiled_in_place(lambda x: last(x) + divide(x)))
values = np.ones(1)

def rehearsal():
    print("rehearsing", flush=True)
    double(values), divide(1), enclosed(1), last(1)
    raise RuntimeError

with compiling_side_by_side(rehearsal):
    double(values)
    print(values, divide(1), last(1), unrehearsed(1), enclosed(1))
held = enclosed.__closure__[0].cell_contents
print([len(each.stats.cache_hits) for each in (double, divide, last, unrehearsed, held)])
"""


@pytest.mark.slow
@pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="forks onto two cores"
)
def test_a_first_run_loads_what_its_rehearsal_had_compiled(tmp_path):
    Path("script.py").write_text(SCRIPT)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    ended = subprocess.run(
        [sys.executable, "script.py"], env=environment, capture_output=True, text=True, check=True
    )
    assert (ended.stdout.splitlines(), ended.stderr) == (["[2.] 0 2 3 2", "[1, 1, 1, 0, 1]"], "")
