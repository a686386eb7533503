import importlib
import importlib.metadata
import importlib.resources
import json
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from noma_agents import AGENT_NAMES, agents_for, make_agent, simulate
from noma_gym import SCENARIOS, SUITE, Scenario
from noma_train.cli.app import app
from package.surface import flags, parameters

RELEASES = {
    path.parent.name: json.loads(path.read_text())
    for path in sorted(Path(__file__).parent.glob("stored/*/surface.json"))
}
CALLS = [(commit, name) for commit, each in RELEASES.items() for name in each["signatures"]]

# A default of "tbs" measured late reports against a scheduler that leaves no margin.
CORRECTED_DEFAULTS = {"noma_train:sweep": {"reference": "None"}}
# None draws what "gap" and "score" did, unless the scenario has no bound.
CORRECTED_DEFAULTS |= {f"noma_train:{x}.plot": {"kind": "None"} for x in ("Comparison", "Sweep")}

# Programs rely on these names. Add to them; never remove one.
PUBLIC = {
    "noma_gym": """ENV_ID SUITE DiscretePerformance InfeasibleDemands InputError Scenario Trace
        check_feasibility check_slackness episode_performance feasible_region load_trace optimum
        performance_from_snr score LINK_ADAPTATION_ENV_ID episode_snr_db
        Traffic episode_arrivals load_traffic SCENARIOS episode_optimum parallel_env
        Draws Outcome Problem check_problem problems Structure""",
    "noma_gym.problems": "MultiCarrier",
    "noma_agents": "AGENT_NAMES Episode make_agent simulate agents_for per_cell",
    "noma_agents.wrappers": """HindsightRegret RateMeans SmoothPenalty SubtractBest FlatAction
        MaskInInfo Constrained""",
    "noma_agents.learned": """MaskableThresholdPolicy NomaVecEnv ThresholdPolicy TrainedAgent
        load_agent threshold_kwargs VecCells PPOLagrangian VecConstrained""",
    "noma_train": """Comparison Run Sweep compare demo reproduce resume sweep train log_episode
        Benchmark TrainingEnvs benchmark""",
}


@pytest.mark.parametrize("package", PUBLIC)
def test_the_public_names_are_the_released_ones(package):
    module = importlib.import_module(package)
    assert sorted(module.__all__) == sorted(PUBLIC[package].split())
    assert all(hasattr(module, name) for name in module.__all__)
    assert set(module.__all__) <= set(dir(module))  # so that Tab completes them


@pytest.mark.parametrize(("commit", "name"), CALLS)
def test_released_calls_still_work(commit, name):
    found, released = parameters(pkgutil.resolve_name(name)), RELEASES[commit]["signatures"][name]
    assert found["positional"][: len(released["positional"])] == released["positional"]
    released["defaults"].pop("_inferred", None)  # private: only dataclasses.replace passes it
    corrected = CORRECTED_DEFAULTS.get(name, {})
    for argument, default in (released["defaults"] | corrected).items():
        assert default in (found["defaults"].pop(argument), "required"), argument
    assert "required" not in found["defaults"].values()


@pytest.mark.parametrize("commit", RELEASES)
def test_released_flags_are_still_there(commit):
    found = flags()
    for command, released in RELEASES[commit]["flags"].items():
        assert set(released.split()) <= set(found[command].split()), command


def test_the_lists_that_programs_loop_over_are_the_released_ones():
    released = RELEASES["f26ba97"]
    assert list(json.loads(json.dumps(dict(SUITE))).items()) == list(released["suite"].items())
    assert list(AGENT_NAMES) == released["agents"]["AGENT_NAMES"]
    for name in ("default", "late-reports"):
        assert set(released["agents"][name]) <= set(agents_for(Scenario(**SUITE[name])))


def test_the_named_scenarios_and_their_agents_are_still_there():
    released = RELEASES["54d62d3"]
    found = json.loads(json.dumps(dict(SCENARIOS)))
    assert list(found.items())[: len(released["scenarios"])] == list(released["scenarios"].items())
    for name, agents in released["agents"].items():
        assert set(agents) <= set(agents_for(Scenario(**SCENARIOS[name])))


@pytest.mark.parametrize("name", AGENT_NAMES)
def test_a_loop_over_the_agent_names_plays_the_default_scenario(name):
    options = {"thresholds": 0} if name == "tbs-fixed" else {}
    assert simulate(make_agent(name, Scenario(), **options), seed=0).utility > 0


@pytest.mark.parametrize("package", ["noma_gym", "noma_agents", "noma_train"])
def test_type_checkers_may_read_the_package(package):
    assert (importlib.resources.files(package) / "py.typed").is_file()


def test_version_is_that_of_the_distribution():
    printed = CliRunner().invoke(app, ["--version"]).stdout
    assert printed.split()[:2] == ["noma-gym", importlib.metadata.version("noma-gym")]


@pytest.mark.parametrize("command", [["train"], ["demo"], ["sweep", "ppo", "--out", "sweep"]])
def test_without_torch_training_names_the_extra(command, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    result = CliRunner().invoke(app, command, catch_exceptions=False)
    assert result.exit_code == 2
    assert "pip install '.[train]'" in result.stderr
    assert not list(tmp_path.iterdir())


def test_an_interrupt_while_the_command_loads_leaves_no_traceback(tmp_path):
    (tmp_path / "gymnasium.py").write_text("raise KeyboardInterrupt")
    command = [sys.executable, "-m", "noma_train", "--version"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (130, "Interrupted.\n")
