"""The user's modules are found in the working folder, which does not stay on `sys.path`."""

import multiprocessing
import sys
from pathlib import Path

import pytest

from noma_gym import InputError, Scenario, episode_performance
from noma_gym.support import import_named, running_own_code

SAMPLER = """
def sampler(rng, n_slots):
    import {0}_sibling
    return [[{0}_sibling.VALUE]] * n_slots
"""


@pytest.fixture
def module(request, monkeypatch):
    monkeypatch.setattr(sys, "path", [each for each in sys.path if each not in ("", ".")])
    name = f"own_{request.node.name}"
    Path(f"{name}.py").write_text(SAMPLER.format(name))
    Path(f"{name}_sibling.py").write_text("VALUE = 0.5")
    return name


def test_a_sampler_imports_its_sibling_late(module):
    before = list(sys.path)
    Path("s.toml").write_text(f'n_users = 1\nmax_performance = 1\nperformance = "{module}:sampler"')
    scenario = Scenario.load("s.toml", horizon=2)
    assert sys.path == before
    assert episode_performance(scenario, 0).tolist() == [[0.5], [0.5]]
    assert sys.path == before


def test_a_new_process_finds_the_module(module):
    before, sampler = list(sys.path), import_named(f"{module}:sampler")
    with running_own_code(), multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply_async(sampler, (None, 1)).get(timeout=120) == [[0.5]]
    assert sys.path == before


def test_a_failed_import_leaves_nothing(module):
    before = list(sys.path)
    Path(f"{module}.py").write_text("import no_such_module")
    with pytest.raises(InputError, match="no_such_module"):
        import_named(f"{module}:sampler")
    assert sys.path == before
