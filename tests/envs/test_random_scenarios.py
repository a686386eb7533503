"""No agent of any task leaves an array's bounds or beats the optimum. See `random_play`."""

import os
import subprocess
import sys

import pytest

import random_play
from noma_gym.tasks import TASKS

# Unoptimised code compiles sooner, and these episodes are short.
CHECKED = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "0"}


@pytest.mark.slow
@pytest.mark.parametrize("folder", [type(task).__module__.split(".")[-2] for task in TASKS])
def test_every_agent_plays_random_scenarios_with_indices_checked(folder):
    command = [sys.executable, random_play.__file__, folder]
    done = subprocess.run(command, env=os.environ | CHECKED, capture_output=True, text=True)
    assert done.returncode == 0, f"{done.stdout[-1000:]}\n{done.stderr[-4000:]}"
