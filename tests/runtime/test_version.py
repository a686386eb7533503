"""What `--version` and stored results say about the code."""

import shutil
from importlib import resources
from pathlib import Path

import scipy
from typer.testing import CliRunner

import noma_gym
from noma_train.cli.app import app
from noma_train.runtime import provenance, versions


def test_results_and_the_command_name_the_same_code():
    found = versions()
    assert (found["noma-gym"], found["scipy"]) == (noma_gym.__version__, scipy.__version__)
    printed = CliRunner().invoke(app, "--version").stdout
    assert printed == f"noma-gym {found['noma-gym']} (code {found['noma-gym code']})\n"


def test_the_digest_follows_the_code_and_not_its_place_or_its_line_ends(monkeypatch):
    installed, digest = provenance.code_digest(), provenance.code_digest.__wrapped__
    for package in ("noma_gym", "noma_agents", "noma_train"):
        shutil.copytree(resources.files(package), package, ignore=shutil.ignore_patterns("*.pyc"))
    monkeypatch.setattr(resources, "files", Path)
    source = Path("noma_gym/radio/lte.py")
    source.write_bytes(source.read_bytes().replace(b"\n", b"\r\n"))
    Path("noma_train/.#editing.py").touch()
    seen = [digest()]
    for path in (source, Path("noma_agents/pretrained/weights.npz")):
        path.write_bytes(path.read_bytes() + b" ")
        seen.append(digest())
    assert seen[0] == installed and len(set(seen)) == 3
