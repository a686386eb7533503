"""Which stored jobs a sweep takes as finished, and agents other than names."""

import functools
import importlib
import json
import runpy
import shutil
import sys
import threading
import types
from pathlib import Path

import numpy as np
import pytest

import noma_train
from noma_agents import make_agent
from noma_gym import SUITE, InputError, Scenario
from noma_train import Run, compare, sweep
from noma_train.sweeps import own_code

STORED = Path(__file__).parent / "stored/format-1"
SMALL = {"n_users": 3, "horizon": 20, "episodes": 3}
BRIEF = {"steps": 512, "n_envs": 8, "validations": 1, "validation_episodes": 2}
pytestmark = pytest.mark.usefixtures("jobs", "without_reports")


@pytest.fixture
def write_module(monkeypatch):
    """Writes and imports a module in the working folder, as a new process would find it."""
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    written = set()

    def write(name, text):
        Path(f"{name}.py").write_text(text)
        written.add(name)
        sys.modules.pop(name, None)
        importlib.invalidate_caches()
        return importlib.import_module(name)

    yield write
    for name in written:
        del sys.modules[name]


def test_a_sweep_stored_by_the_first_release_is_finished(jobs):
    shutil.copytree(STORED, "out")
    request = {"out": "out", "seeds": 1, "n_users": 2, "horizon": 20} | BRIEF
    result = sweep(["greedy", "ppo"], **request)
    assert (jobs.started, result.n_skipped) == ([], 4)
    stored_rows = json.loads((STORED / "sweep.json").read_text())["rows"]
    for row, stored in zip(result.rows, stored_rows, strict=True):
        del stored["quotas_met_low"], stored["quotas_met_high"]  # which were too narrow
        assert {name: row[name] for name in stored} == {
            name: pytest.approx(value) for name, value in stored.items()
        }
    assert len(sweep("random", **request).comparisons["default"].optima) == 100
    for field in ({"fairness_window": 10}, {"sic_residual": 0.01}):  # which that release lacked
        with pytest.raises(InputError, match=f"differs in .*{next(iter(field))}"):
            sweep("greedy", **request | field)


def test_the_whole_suite_leaves_out_what_cannot_be_played():
    result = sweep("tbs-heuristic", list(SUITE), out="out", horizon=30, episodes=1)
    assert SUITE.keys() - result.comparisons.keys() == {"20-slot-windows"}
    assert "Note: 20-slot-windows is left out" in str(result)
    assert list(result.comparisons["late-reports"].records) == ["tbs-predictive"]
    assert "Note: tbs-heuristic is left out" in str(result.comparisons["late-reports"])
    assert not result.failures
    with pytest.raises(InputError, match="tbs-olla"):
        sweep("tbs-heuristic", "late-reports", out="alone")


def scaled(scale, generator, n_slots):
    return scale * generator.random((n_slots, 6))


def test_a_sampler_with_another_parameter_does_not_reuse_the_optima():
    def request(scale):
        sampler = functools.partial(scaled, scale)
        return {"out": "out", "performance": sampler, "max_performance": 10} | SMALL

    sweep("tbs", **request(1))
    assert sweep("tbs", **request(1)).n_skipped == 2
    with pytest.raises(InputError, match="differs in performance"):
        sweep("greedy", **request(10))
    assert 0.9 < sweep("greedy", **request(10), overwrite=True).rows[1]["score"] <= 1


def test_a_stored_value_above_its_optimum_is_an_error():
    sweep("tbs", out="out", **SMALL)
    path = Path("out/default/optima.lp/job.json")
    stored = json.loads(path.read_text())
    stored["result"][1] /= 2
    path.write_text(json.dumps(stored))
    with pytest.raises(InputError, match=r"tbs has a value .* seed 1000000001, above its optimum"):
        sweep("tbs", out="out", **SMALL)


def test_an_own_policy_is_scored_again_whatever_changed(write_module):
    code = """import pathlib
OFFSET = {}
class Policy:
    def __init__(self, env): self.user = int(pathlib.Path('user.txt').read_text()) + OFFSET
    def predict(self, observation): return self.user
"""

    def served():
        result = sweep("mine=my_rule:Policy", out="out", **SMALL)
        return np.argmax(result.rows[0]["shares"]), result.n_skipped

    Path("user.txt").write_text("0")
    write_module("my_rule", code.format(0))
    assert served() == (0, 0)
    write_module("my_rule", code.format(1))
    assert served() == (1, 2)
    Path("user.txt").write_text("1")
    assert served() == (2, 2)
    write_module("my_rule", code.format(1)).OFFSET = -1
    assert served() == (0, 2)


def test_a_named_agent_is_not_reused_with_other_weights(monkeypatch):
    constructor = type(make_agent("pretrained", Scenario())).__init__
    shipped = constructor.__kwdefaults__["weights"]
    weights = Path(shutil.copy(shipped, "weights.npz"))
    monkeypatch.setitem(constructor.__kwdefaults__, "weights", weights)
    agents = ["pretrained", "mine=pretrained(weights='weights.npz')"]
    sweep(agents, out="out", **SMALL)
    assert sweep(agents, out="out", **SMALL).n_skipped == 3
    np.savez_compressed(weights, **dict(np.load(shipped)), remark="retrained")
    with pytest.raises(InputError, match=r"pretrained.* differs in weights"):
        sweep(agents, out="out", **SMALL)


def test_a_policy_that_cannot_be_pickled_is_played_here(jobs):
    class Locking:
        lock = threading.Lock()

        def predict(self, observation):
            return observation[:6].argmax()

    result = sweep([Locking(), "greedy"], out="out", **SMALL)
    assert result.rows[0]["score"] == result.rows[1]["score"]
    assert "default/Locking" not in jobs.started


def test_runs_and_models_get_the_rows_of_compare_and_are_never_stale():
    scenario = Scenario(n_users=3, horizon=20)
    for seed in range(2):
        noma_train.train("ppo", scenario, seed=seed, out=f"runs/{seed}", progress=False, **BRIEF)
    shutil.copy("runs/0/best_model.zip", "model.zip")
    agents = {"runs": "runs", "file": "model.zip", "agent": Run.load("runs/1").agent()}

    def rows():
        result = sweep(agents, vary={"edge_snr_db": [0]}, out="out", episodes=3)
        (comparison,) = result.comparisons.values()
        assert comparison.rows == compare(agents, edge_snr_db=0, episodes=3).rows
        assert "runs: It was trained on a scenario that differs in edge_snr_db" in str(result)
        return comparison.rows

    before = rows()
    shutil.copy("runs/1/best_model.zip", "model.zip")
    assert before[1]["score"] != rows()[1]["score"] == before[2]["score"]


def test_learners_have_their_own_settings_and_edited_code_is_noticed(write_module):
    write_module("my_slope", "SLOPE = 0.1")
    write_module(
        "my_layers",
        "import torch\nfrom my_slope import SLOPE\nclass Leaky(torch.nn.LeakyReLU):\n"
        "    def __init__(self): super().__init__(SLOPE)",
    )
    own = "policy_kwargs={'activation_fn': 'my_layers:Leaky'}"
    request = {"out": "out", "seeds": 1, "hyperparameters": {"gamma": 0.5, "n_epochs": 1}}
    request |= {"agents": ["ppo", f"fast=ppo(gamma=0.9, n_envs=16, {own})"]} | SMALL | BRIEF
    sweep(**request)
    settings = [Run.load(f"out/default/{name}/seed-0").settings for name in ("ppo", "fast")]
    assert [
        (each.hyperparameters["gamma"], each.hyperparameters["n_epochs"], each.n_envs)
        for each in settings
    ] == [(0.5, 1, 8), (0.9, 1, 16)]
    assert sweep(**request).n_skipped == 4
    write_module("my_slope", "SLOPE = 0.2")
    with pytest.raises(InputError, match=r"fast.* differs in my_slope"):
        sweep(**request)


def test_a_wrapper_serves_in_training_and_in_scoring_and_an_edit_is_noticed(write_module):
    code = """import gymnasium, numpy as np
def rolled(env):  # twice is not the same as once
    roll = lambda x: np.r_[np.roll(x[:6], {}), x[6:]]
    return gymnasium.wrappers.TransformObservation(env, roll, None)
"""
    wrap = write_module("my_wrapper", code.format(1)).rolled
    request = {"out": "out", "seeds": 1, "wrapper": "my_wrapper:rolled"} | SMALL | BRIEF
    result = sweep(["ppo", "greedy"], **request).comparisons["default"]
    assert Run.load("out/default/ppo/seed-0").settings.wrapper == "my_wrapper:rolled"
    assert result["ppo"]["score"] == compare("out/default/ppo", episodes=3)["ppo"]["score"]
    wrapped, plain = (compare("greedy", wrapper=x, **SMALL)["greedy"] for x in (wrap, None))
    assert result["greedy"]["score"] == wrapped["score"] != plain["score"]
    assert sweep("ppo", **request).n_skipped == 2
    write_module("my_wrapper", code.format(2))
    with pytest.raises(InputError, match="other code"):
        sweep("ppo", **request)


@pytest.mark.parametrize("helper", ["my_user", "my_parts.inner.user"])
def test_an_edit_to_a_module_that_training_imports_late_is_noticed(write_module, helper):
    write_module(
        "my_late", f"def train(envs, seed):\n    from {helper} import USER\n    return USER"
    )
    file = Path(*helper.split(".")).with_suffix(".py")
    file.parent.mkdir(parents=True, exist_ok=True)

    def rerun(user):
        file.write_text(f"USER = lambda _: {user}")
        importlib.invalidate_caches()
        try:
            return sweep("mine=my_late:train", out="out", seeds=1, **SMALL)
        finally:  # as in a new process
            for name in (helper, "my_parts.inner", "my_parts"):
                sys.modules.pop(name, None)

    assert [rerun(0).n_skipped, rerun(0).n_skipped] == [0, 3]
    with pytest.raises(InputError, match=f"differs in {helper};"):
        rerun(1)


def test_a_function_whose_module_has_no_known_file_is_always_trained_again():
    for user in (1, 2):
        Path("loose.py").write_text(f"def train(envs, seed): return lambda _: {user}")
        result = sweep(runpy.run_path("loose.py")["train"], out="out", seeds=1, **SMALL)
        assert result.rows[0]["shares"][user] == 1


@pytest.mark.parametrize(
    "code",
    [
        "def train(envs, seed): return lambda _: {}",
        "USER = 0 + {}\ndef train(envs, seed): return lambda _: USER",
        "def train(envs, seed, user={}): return lambda _: user",
        "import dataclasses\n@dataclasses.dataclass\nclass Args: user: int = {}\n"
        "def train(envs, seed): return lambda _: Args().user",
    ],
)
def test_a_result_of_code_that_was_edited_since_its_import_is_not_reused(write_module, code):
    def served(module):
        result = sweep(module.train, out="out", seeds=1, **SMALL)
        return np.argmax(result.rows[0]["shares"]), result.n_skipped

    stale = write_module("my_agent", code.format(1))
    Path("my_agent.py").write_text(code.format(2))
    assert served(stale) == (1, 0)
    assert served(write_module("my_agent", code.format(2))) == (2, 2)
    assert served(write_module("my_agent", code.format(2))) == (2, 3)


def test_a_job_during_which_its_code_was_edited_is_not_reused(write_module):
    edit = "open('my_fickle.py', 'a').write('#')"
    code = f"def train(envs, seed): return {edit} and (lambda _: 0)"
    for _ in range(2):
        result = sweep(write_module("my_fickle", code).train, out="out", seeds=1, **SMALL)
    assert result.n_skipped == 2


def test_labels_that_would_share_a_folder_get_their_own(jobs):
    agents = ["TBS=tbs", "a/b=greedy", "a#b=random"]
    rows = sweep(agents, out="out", reference="tbs", **SMALL).rows
    assert [row["agent"] for row in rows] == ["TBS", "a/b", "a#b", "tbs"]
    assert len({name.lower() for name in jobs.started}) == 5 and "default/tbs" in jobs.started
    assert sweep(agents[2], out="out", reference="tbs", **SMALL).rows == rows[2:]
    assert len(jobs.started) == 5


@pytest.mark.parametrize(("info", "is_editable"), [("egg-info", True), ("dist-info", False)])
def test_an_edit_to_an_installed_package_is_noticed(write_module, monkeypatch, info, is_editable):
    folder = Path(f"my_lab-1.{info}")  # only a real install leaves a RECORD beside the code
    folder.mkdir()
    (folder / "METADATA").write_text("Name: my_lab")
    (folder / "top_level.txt").write_text("my_lab")
    if not is_editable:
        (folder / "RECORD").write_text("my_lab.py,,")
    monkeypatch.setattr(own_code, "_distributions", lambda: {"my_lab": ["my_lab"]})

    def served(user):
        write_module("my_lab", f"def train(envs, seed): return lambda _: {user}")
        result = sweep("my_lab:train", out="out", seeds=1, **SMALL)
        return np.argmax(result.rows[0]["shares"]), result.n_skipped

    assert [served(1), served(1)] == [(1, 0), (1, 3)]
    if is_editable:
        with pytest.raises(InputError, match="differs in my_lab"):
            served(2)
    else:
        assert served(2) == (2, 2)


OWN_PPO = """from stable_baselines3 import PPO
class Mine(PPO):
    def train(self):
        open("trained.txt", "a").write(f"{self.gamma} ")
        super().train()
"""


@pytest.mark.slow
def test_a_users_sb3_subclass_is_trained_as_train_does_it(write_module):
    mine = write_module("my_ppo", OWN_PPO).Mine
    request = {"out": "out", "seeds": 1, "n_envs": 8} | SMALL | BRIEF
    result = sweep([mine, "low=my_ppo:Mine(gamma=0.25)"], **request)
    assert not result.failures and set(Path("trained.txt").read_text().split()) == {"1.0", "0.25"}
    run = noma_train.train(mine, n_users=3, horizon=20, out="run", progress=False, **BRIEF)
    assert result.rows[0]["score"] == compare(run, episodes=3).rows[0]["score"]
    assert sweep("Mine=my_ppo:Mine", **request).n_skipped == 3


@pytest.mark.slow
def test_a_subclass_from_a_notebook_trains_here_and_is_never_taken_as_unchanged(jobs, monkeypatch):
    notebook = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", notebook)
    exec(OWN_PPO, vars(notebook))
    request = {"out": "out", "seeds": 1} | SMALL | BRIEF
    assert sweep(notebook.Mine, **request).rows[0]["agent"] == "Mine"
    assert "default/Mine/seed-0" not in jobs.started
    with pytest.raises(InputError, match="differs in code that has no file"):
        sweep(notebook.Mine, **request)
