"""The scripts in examples/."""

import ast
import importlib
import runpy
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import noma_gym
import noma_train
from noma_agents import make_agent

EXAMPLES = Path(__file__).parents[2] / "examples"
PUBLIC = ("noma_gym", "noma_agents", "noma_agents.wrappers", "noma_agents.learned", "noma_train")
SCRIPTS = ["lagrangian", "own_scheduler", "own_utility", "paper_from_scratch", "reference_agent"]

PROBLEMS = sorted(f"problems/{path.stem}" for path in EXAMPLES.glob("problems/*.py"))


def run(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")


def test_every_script_is_run_below():
    elsewhere = {"ppo_from_scratch"}  # in tests/benchmarking
    assert sorted({path.stem for path in EXAMPLES.glob("*.py")} - elsewhere) == SCRIPTS


@pytest.mark.parametrize("name", SCRIPTS + PROBLEMS)
def test_only_public_names_are_used(name):
    used = []
    for node in ast.walk(ast.parse((EXAMPLES / f"{name}.py").read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            used += [(node.module, alias.name) for alias in node.names]
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            used.append((node.value.id, node.attr))
    ours = [(module, attribute) for module, attribute in used if module.startswith("noma_")]
    assert ours
    for module, attribute in ours:
        assert module in PUBLIC
        assert attribute in importlib.import_module(module).__all__


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_ends_in_its_figure(name, monkeypatch):
    """With less of everything, and without the reports, which take longest."""
    pytest.importorskip("sb3_contrib")
    sweep, train, compare = noma_train.sweep, noma_train.train, noma_train.compare

    def short_sweep(*args, vary, **options):
        vary = {field: values[:2] for field, values in vary.items()}
        return sweep(*args, vary=vary, **options | {"episodes": 2, "horizon": 20})

    small = {"steps": 1, "n_envs": 8, "validations": 1, "validation_episodes": 2}
    monkeypatch.setattr(noma_train, "sweep", short_sweep)
    monkeypatch.setattr(noma_train, "train", lambda *args, **given: train(*args, **given | small))
    monkeypatch.setattr(noma_train, "compare", lambda *args, **_: compare(*args, episodes=2))
    monkeypatch.setattr(noma_train.Comparison, "save", lambda *_, **__: None)
    run(name)
    assert Path(f"{Path(name).name}.png").stat().st_size > 10_000


def test_the_reference_agent_meets_the_shares_near_the_optimum():
    found = run("reference_agent")
    scenario = found["env"].unwrapped.scenario
    best = noma_gym.optimum(noma_gym.episode_performance(scenario, 0), scenario)
    assert (found["info"]["shares"] >= [0.1, 0.1, 0.4, 0.3, 0.1]).all()
    assert 0.99 * best.value < found["utility"] <= best.value


def test_own_scheduler_lands_between_the_baselines_and_the_reference():
    comparison = run("own_scheduler")["comparison"]
    own = comparison["LagBonus"]
    assert own["quotas_met"] == 1
    assert comparison["proportional-fair"]["score"] < own["score"] < comparison["tbs"]["score"]


def test_own_utility_is_what_gets_scheduled():
    found = run("own_utility")
    comparison = found["comparison"]
    assert comparison["tbs"]["score"] > 0.98
    assert comparison["tbs"]["quotas_met"] == 1 > comparison["greedy"]["quotas_met"]
    draws = found["packets_delivered"](np.random.default_rng(0), 100_000)
    expected = draws.max(axis=1).mean()
    assert comparison["greedy"]["utility_bps_hz"] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_the_paper_from_scratch_makes_the_packages_values_decisions_and_return(seed):
    found = runpy.run_path(str(EXAMPLES / "paper_from_scratch.py"))
    scenario, sets = found["SCENARIO"], found["VIRTUAL_USERS"]
    values = found["performance"](noma_gym.episode_snr_db(scenario, seed))
    assert tuple(sets) == scenario.virtual_users
    np.testing.assert_allclose(values, noma_gym.episode_performance(scenario, seed), atol=1e-5)

    actions, rewards, thresholds = found["play"](values)
    env = gym.make(noma_gym.ENV_ID, scenario=scenario)
    agent, (observation, _) = make_agent("tbs-robbins-monro", env, gain=10), env.reset(seed=seed)
    for action, reward in zip(actions, rewards, strict=True):
        assert agent.predict(observation)[0] == action
        observation, earned, *_ = env.step(action)
        assert earned == pytest.approx(reward, abs=1e-6)
    np.testing.assert_allclose(agent.thresholds, thresholds, atol=1e-6)


@pytest.mark.slow
def test_the_lagrangian_learner_finds_its_budget_and_beats_greedy_and_random():
    found = run("lagrangian")
    comparison, violations = found["comparison"], found["violations"]
    assert violations[0] > 10 * found["BUDGET_SLOTS"]
    assert np.mean(violations[-10:]) == pytest.approx(found["BUDGET_SLOTS"], rel=0.3)
    assert comparison["lagrangian"]["score"] > 0.9
    assert max(comparison[name]["score"] for name in ("greedy", "random")) < 0.7
