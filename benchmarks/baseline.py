"""Run the same function on the last release and on the present code, each in a new process."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")

COMMIT = "f26ba97"
TURNS = int(os.environ.get("BENCHMARK_TURNS", "3"))  # of the comparisons of whole processes
PRESENT = Path(__file__).resolve().parents[1]

_CALL = """
import json, pathlib, runpy, sys
file, name, arguments, answer = sys.argv[1:]
result = runpy.run_path(file)[name](*json.loads(arguments))
pathlib.Path(answer).write_text(json.dumps(result))
"""


def last_release() -> Path:
    """Its files, which git unpacks under build/ on first use."""
    tree = PRESENT / "build" / COMMIT
    if not tree.exists():
        archive = subprocess.check_output(["git", "archive", COMMIT], cwd=PRESENT)
        tree.parent.mkdir(exist_ok=True)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            unpacked = tempfile.mkdtemp(dir=tree.parent)
            files.extractall(unpacked, filter="data")
        Path(unpacked).rename(tree)
    return tree


def call_in(
    tree: Path,
    function: Callable[..., Result],
    *arguments: object,
    cache: str | None = None,
) -> Result:
    """`function(*arguments)` with the packages of `tree`, on one thread and in an empty folder.

    The arguments and the result travel as JSON. The new process imports the function's file, so
    the imports at the top of that file must work in both trees.
    """
    file = Path(function.__code__.co_filename).resolve()
    folders = tree, tree / "agents", tree / "train", file.parent
    with tempfile.TemporaryDirectory() as folder:
        variables = os.environ | {
            "PYTHONPATH": os.pathsep.join(map(str, folders)),
            "PYTHONDONTWRITEBYTECODE": "",
            **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS")},
        }
        if cache:
            variables["NUMBA_CACHE_DIR"] = cache
        answer = Path(folder, "answer.json")
        call = str(file), function.__name__, json.dumps(arguments), str(answer)
        process = subprocess.run(
            [sys.executable, "-c", _CALL, *call],
            cwd=folder,
            env=variables,
            capture_output=True,
        )
        if process.returncode:
            error = process.stderr.decode(errors="replace")
            raise RuntimeError(f"{function.__name__} failed in {tree}:\n{error}")
        return json.loads(answer.read_text())
