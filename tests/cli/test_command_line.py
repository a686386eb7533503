"""What every command does, whatever the terminal and the install."""

import os
import shlex
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import noma_train
from noma_gym.support import require_extra
from noma_train.cli.app import app


def in_a_process(line, **variables):
    command = [sys.executable, "-m", "noma_train", *shlex.split(line)]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, check=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "encoding"),
    [("run --horizon 20", "latin-1"), ("compare λ=greedy --horizon 20 --episodes 3", "cp1252")],
)
def test_output_survives_a_narrow_encoding(line, encoding):
    printed = in_a_process(line, PYTHONIOENCODING=encoding).stdout.decode(encoding)
    assert "tbs" in printed
    assert "\\" not in printed.replace("\\u03bb", ""), "only the user's own letter may be escaped"


def test_printed_results_are_ascii():
    assert str(noma_train.compare(["greedy"], horizon=20, episodes=3)).isascii()


@pytest.mark.slow
def test_a_first_run_says_that_it_compiles_and_needs_no_cache():
    Path("file").touch()
    line = "run greedy --horizon 20 --json"
    uncached = in_a_process(line, NUMBA_CACHE_DIR="file/cache")
    compiling, warning = uncached.stderr.decode().splitlines()
    assert compiling.startswith("Compiling")
    assert warning.startswith("Warning: ") and "NUMBA_CACHE_DIR" in warning
    assert uncached.stdout.decode() == CliRunner().invoke(app, line).stdout
    assert in_a_process(line).stderr == b""


@pytest.mark.parametrize("name", typer.main.get_command(app).commands)
def test_every_command_warns_of_a_repeated_flag(name):
    command = typer.main.get_command(app).commands[name]
    options = [each for each in command.params if each.param_type_name == "option"]
    flag = next(each.opts[0] for each in options if not (each.multiple or each.is_flag))
    result = CliRunner().invoke(app, [name, flag, "3", f"{flag}=4", "--help"])
    assert result.stderr == f"Warning: {flag} was given 2 times, and only the last one counts\n"


def test_the_last_value_counts_and_flags_that_collect_do_not_warn():
    twice = CliRunner().invoke(app, "feasible --n-users 3 --n-users 4 --json")
    once = CliRunner().invoke(app, "feasible --n-users 4 --json")
    assert (twice.stdout, once.stderr) == (once.stdout, "") and "--n-users" in twice.stderr
    assert CliRunner().invoke(app, "train --set a=1 --set b=2 --help").stderr == ""


def test_a_warning_of_the_library_is_one_plain_line():
    result = CliRunner().invoke(app, "run --horizon 20 --mean-snr-db 9,3 --edge-snr-db 5")
    (line,) = result.stderr.splitlines()
    assert line.startswith("Warning: edge_snr_db") and ".py" not in line


def test_a_missing_extra_is_installed_without_a_clone(monkeypatch):
    with pytest.raises(
        ImportError, match=r'run: pip install "distributed>=[\d.]+"; or, in a clone'
    ):
        require_extra("cluster", "no_such_module")

    def not_installed(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "requires", not_installed)
    with pytest.raises(ImportError, match=r"'cluster'; in a clone .* '\.\[cluster\]'"):
        require_extra("cluster", "no_such_module")
