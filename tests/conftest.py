import gc
import signal

import pytest

# Importing torch and compiling make millions of lasting objects, which collections keep scanning.
gc.set_threshold(100_000)

# A shell's background job ignores Ctrl-C, and so would the commands that these tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
