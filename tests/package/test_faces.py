"""Other folders import only a folder's face, which is its `__init__.py`."""

import ast

import pytest

from pages import ROOT

FOLDERS = {
    "noma_gym": "bound channel envs fairness numerics radio rendering support traces",
    "agents/noma_agents": "aids classical learned playing pretrained",
    "train/noma_train": "benchmarking comparison paper pretraining protocol reporting results "
    "runtime sweeps training",
}


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


@pytest.fixture(scope="module")
def imports():
    paths = (path for package in FOLDERS for path in (ROOT / package).rglob("*.py"))
    return [(path, module) for path in paths for module in imported_modules(path)]


@pytest.mark.parametrize(
    "name", [f"{package}/{name}" for package, names in FOLDERS.items() for name in names.split()]
)
def test_a_folder_is_used_through_its_face(name, imports):
    folder = ROOT / name
    inside = f"{folder.parent.name}.{folder.name}."
    importers = {path for path, module in imports if module.startswith(inside)}
    assert {path for path in importers if folder not in path.parents} == set()
    assert importers  # its own face, at least
