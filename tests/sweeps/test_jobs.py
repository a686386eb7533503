"""Planning, storing and gathering. Jobs run in this process, where the tests can watch them."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from noma_gym import InputError, Scenario
from noma_train import Comparison, Run, compare, sweep
from noma_train.cli.app import app

SMALL = {"out": "out", "n_users": 3, "horizon": 20, "episodes": 3}
BRIEF = {"steps": 512, "n_envs": 8, "validations": 1, "validation_episodes": 2}
pytestmark = pytest.mark.usefixtures("jobs", "without_reports")


@pytest.mark.slow
def test_a_sweep_gives_what_compare_gives_on_its_runs():
    result = sweep(["random", "ppo"], ["tight", "uplink"], seeds=[4, 7], **SMALL, **BRIEF)
    for name, comparison in result.comparisons.items():
        assert comparison.rows == compare(["random", f"out/{name}/ppo"], episodes=3).rows
        assert comparison.rows == Comparison.load(f"out/{name}").rows
        assert len(set(comparison["ppo"]["seed_scores"])) == 2
    run = Run.load("out/uplink/ppo/seed-7")
    assert (run.settings.seed, run.scenario.link, run.scenario.horizon) == (7, "uplink", 20)
    lines = list(csv.DictReader(Path("out/sweep.csv").read_text().splitlines()))
    assert [(line["scenario"], float(line["score"])) for line in lines] == [
        (row["scenario"], row["score"]) for row in result.rows
    ]


@pytest.mark.slow
def test_learners_train_and_score_on_different_parts_of_a_trace():
    trace = np.random.default_rng(0).normal(10, 5, (100, 3))
    options = {"seeds": 1, "trace": trace} | SMALL | BRIEF
    comparison = sweep("ppo", **options).comparisons["default"]
    assert Run.load("out/default/ppo/seed-0").scenario.trace_part == "train"
    assert comparison.scenario["trace_part"] == "eval"
    with pytest.raises(InputError, match="differs in trace_part"):
        sweep("ppo", trace_part="eval", **options)


def test_labels_and_fields_reach_classical_jobs():
    agents = {"tbs": "tbs(gain=2)", "a/b": "greedy"}
    result = sweep(agents, {"mine": Scenario(link="uplink")}, **SMALL)
    expected = compare(agents, "uplink", n_users=3, horizon=20, episodes=3)
    assert result.comparisons["mine"].rows == expected.rows


def test_a_rerun_does_only_the_new_jobs(jobs):
    first = sweep("greedy", **SMALL)
    jobs.started.clear()
    second = sweep(["greedy", "random"], **SMALL)
    assert (jobs.started, second.n_skipped) == (["default/random"], 3)
    assert second.rows[0] == first.rows[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [({"horizon": 30}, "horizon"), ({"episodes": 4}, "episodes"), ({"agents": "a=random"}, "spec")],
)
def test_a_job_with_other_settings_is_redone_only_when_asked(jobs, change, message):
    request = SMALL | {"agents": "a=greedy"}
    first = sweep(**request)
    with pytest.raises(InputError, match=f"differs in {message};"):
        sweep(**request | change)
    assert len(jobs.started) == 3
    assert sweep(**request | change, overwrite=True).rows[0] != first.rows[0]


def test_a_failed_job_loses_nothing_else_and_is_tried_again(jobs):
    jobs.failing = {"default/greedy", "lte/tbs"}
    line = "sweep greedy random --scenario default --scenario lte --horizon 20 --episodes 2 --json"
    failed = CliRunner().invoke(app, line, catch_exceptions=False)
    printed = json.loads(failed.stdout)
    assert failed.exit_code == 1 and "job default/greedy failed" in failed.stderr
    assert printed["failures"] == dict.fromkeys(jobs.failing, "RuntimeError: broke")
    assert [row["agent"] for row in printed["rows"]] == ["random", "tbs"]
    assert printed["notes"] == {"default": ["Job default/greedy failed and is left out."]}

    jobs.started, jobs.failing = [], set()
    mended = CliRunner().invoke(app, line, catch_exceptions=False)
    assert jobs.started == ["default/greedy", "lte/tbs"]
    assert (mended.exit_code, len(json.loads(mended.stdout)["rows"])) == (0, 6)


def test_a_damaged_job_is_named_and_jobs_of_other_versions_are_flagged():
    sweep("tbs", **SMALL)
    path = Path("out/default/tbs/job.json")
    stored = json.loads(path.read_text())
    stored["versions"]["noma-gym"] = "0.0.1"
    path.write_text(json.dumps(stored), "utf-16")
    assert "ran on noma-gym 0.0.1 and" in str(sweep("tbs", **SMALL))
    stored["result"]["episodes"]["value"].pop()
    path.write_text(json.dumps(stored))
    with pytest.raises(InputError, match=r"job\.json is damaged"):
        sweep("tbs", **SMALL)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"agents": "gredy"}, "did you mean 'greedy'"),
        ({"agents": "tbs(gian=1)"}, "did you mean 'gain'"),
        ({"agents": []}, "at least one"),
        ({"scenarios": {"a": "default", "A": "tight"}}, "label them apart"),
        ({"scenarios": "xr", "n_users": 58, "horizon": 1000}, "the bound of this traffic"),
        ({"agents": "ppo", "reference": "ppo"}, "classical"),
        ({"scenarios": []}, "at least one"),
        ({"seeds": [1, 1]}, "none twice"),
        ({"seed": 1}, "takes no seed"),
        ({"step": 5}, "did you mean 'steps'"),
        ({"workers": 0}, "workers"),
        ({"agents": "ppo(gama=0.9)"}, "did you mean 'gamma'"),
        ({"agents": "ppo(seed=1)"}, "takes no seed"),
        ({"agents": ["a=ppo", "a=greedy"]}, "shares its label"),
        ({"agents": lambda env, other: 0}, "it takes env, other"),
        ({"agents": "runs/missing"}, "no run folder"),
        ({"vary": {"edge_snr": [0]}}, "did you mean 'edge_snr_db'"),
        ({"vary": {"edge_snr_db": 5}}, "list of values"),
        ({"vary": {"edge_snr_db": [5, 5.0]}}, "give each once"),
        ({"vary": {"horizon": [5, 6]}}, "both varied and given"),
        ({"vary": {"min_share": [0.1, 0.9]}}, "default, min_share=0.9: "),
        ({"vary": {"trace": [np.zeros((50, 3))]}}, "several scenarios"),
        ({"vary": dict.fromkeys(["penalty", "max_rate", "slot_s"], (1,))}, "one or two"),
    ],
)
def test_a_bad_request_is_refused_before_any_job(jobs, change, message):
    with pytest.raises(InputError, match=message):
        sweep(**SMALL | {"agents": "tbs"} | change)
    assert not jobs.started and not Path("out").exists()
