import gc
import os
import re
import signal
import sys
import types

import pytest

from pages import ROOT, blocks

# Importing torch and compiling make millions of lasting objects, which collections keep scanning.
gc.set_threshold(100_000)

# Workers already fill the cores. More threads for torch and BLAS would only wait for each other.
os.environ.setdefault("OMP_NUM_THREADS", "1")

# A shell's background job ignores Ctrl-C, and so would the commands that these tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(monkeypatch):
    """Runs a page's Python, or one section's, as one script. Returns its variables."""

    def run_blocks(page, section=None):
        script = types.ModuleType("__main__")
        monkeypatch.setitem(sys.modules, "__main__", script)
        for code in blocks(page, "python", section):
            if re.search(r"stable_baselines3|sb3_contrib|\.learned|train\(|demo\(", code):
                pytest.importorskip("sb3_contrib")
                pytest.importorskip("torch").set_num_threads(1)
            exec(compile(code, str(ROOT / page), "exec"), vars(script))
        return script

    return run_blocks
