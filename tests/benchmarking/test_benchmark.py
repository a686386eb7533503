"""`benchmark`: its score, its tracks and what is official."""

import dataclasses
import json

import numpy as np
import pytest

import noma_train
from noma_agents import make_agent
from noma_gym import InputError
from noma_train.benchmarking import SCENARIOS, Entry

TWO = ["default", "pedestrian"]


def run(agent, out, scenarios="default", **options):
    options = {"episodes": 3, "progress": False} | options
    return noma_train.benchmark(agent, out=out, scenarios=scenarios, **options)


class First:
    def predict(self, observation):
        return 0


def always_the_first(envs, seed):
    vector = envs.vector(8)
    vector.reset()
    vector.step(vector.action_space.sample())
    return None if envs.scenario.doppler_hz else lambda observation: 0


def plays_nothing(envs, seed):
    return None


def test_version_1_is_frozen():
    assert " ".join(SCENARIOS) == "default pedestrian late-reports power-control xr three-cells"


def test_the_score_is_the_mean_of_six_with_none_below_0(tmp_path):
    agents = {"default": "tbs", "late-reports": First, "xr": "tbs"}
    result = run(agents, tmp_path, list(agents), episodes=4)
    own = {row["scenario"]: row for row in result.rows if row["agent"] in ("tbs", "First")}
    alone = noma_train.compare(["tbs", "tbs-resolve"], episodes=4, progress=False)
    assert own["late-reports"]["score"] < 0
    assert result.score == pytest.approx(alone["tbs"]["score"] / 6, abs=1e-6)
    lead = alone["tbs"]["score"] - alone["tbs-resolve"]["score"]
    assert own["default"]["difference"] == pytest.approx(lead)
    assert own["late-reports"]["reference"] == "tbs-predictive"
    assert "cannot play, counts 0" in str(result)
    assert list(result.entry.unplayable) == ["xr"]
    assert (result.track, result.official) == ("Open", False)
    assert Entry.load(result.path) == result.entry


def test_the_interval_allows_for_scenarios_that_move_together(tmp_path):
    result = run("random", tmp_path, TWO, episodes=40)
    values, optima = np.array(
        [
            (each.records["random"][0].episodes["value"], each.optima)
            for each in result.sweep.comparisons.values()
        ]
    ).transpose(1, 0, 2)
    drawn = np.random.default_rng(1).integers(40, size=(20_000, 40))
    means = (values[:, drawn].sum(axis=2) / optima[:, drawn].sum(axis=2)).sum(axis=0) / 6
    width = np.ptp(np.quantile(means, [0.025, 0.975]))
    assert np.ptp(result.interval) == pytest.approx(1.045 * width, rel=0.08)  # t against z


def test_one_episode_gives_no_interval(tmp_path):
    assert run("tbs", tmp_path, episodes=1).interval == (None, None)


def test_a_training_function_is_on_the_rl_track_until_it_says_more(tmp_path, started):
    result = run(always_the_first, tmp_path, TWO)
    assert (result.track, result.errors) == ("RL", {})
    assert list(result.entry.unplayable) == ["pedestrian"]
    assert result.entry.results["default"].slots == 8
    started.clear()
    assert run(always_the_first, tmp_path, uses="a teacher").track == "Open"
    assert not started


def test_each_departure_from_the_rules_is_named(tmp_path):
    small = run(always_the_first, tmp_path).entry
    (result,) = small.results.values()
    whole = dataclasses.replace(small, episodes=100, results=dict.fromkeys(SCENARIOS, result))

    def having(**changes):
        changed = {"xr": dataclasses.replace(result, **changes)}
        return dataclasses.replace(whole, results=whole.results | changed)

    assert whole.unofficial == []
    assert len(small.unofficial) == 2
    assert "evaluation seeds" in dataclasses.replace(whole, first_seed=0).unofficial[0]
    assert "budget" in dataclasses.replace(whole, steps=10).unofficial[0]
    assert "training seeds" in having(seeds=[0, 1]).unofficial[0]
    assert [having(slots=n).track for n in (1_020_000, 1_020_001)] == ["RL", "Open"]


def test_a_ready_made_policy_must_say_what_it_used(tmp_path):
    assert "it does not say what it used" in run(First(), tmp_path).entry.unofficial
    told = run(First(), tmp_path, uses="nothing")
    assert told.track == "Open"
    assert "it does not say what it used" not in told.entry.unofficial


def test_a_crash_is_no_result_and_not_a_scenario_that_it_cannot_play(tmp_path):
    result = run(lambda envs, seed: 1 / seed and always_the_first(envs, seed), tmp_path)
    assert (result.score, result.entry.unplayable, len(result.errors)) == (0, {}, 1)


def test_no_policy_is_no_failure_and_none_anywhere_is_unofficial(tmp_path, started):
    result = run(plays_nothing, tmp_path, episodes=1, seeds=1)
    assert (result.sweep.failures, list(result.entry.unplayable)) == ({}, ["default"])
    assert "failed" not in str(result)
    started.clear()
    assert run(plays_nothing, tmp_path, episodes=1, seeds=1).entry == result.entry
    assert not started
    everywhere = dict.fromkeys(SCENARIOS, "no policy")
    entry = dataclasses.replace(result.entry, episodes=100, unplayable=everywhere)
    assert entry.unofficial == ["it plays none of the scenarios"]
    result.path.write_text(json.dumps(entry.to_dict() | {"official": True}))  # as it was stored
    assert Entry.load(result.path) == entry


def test_a_function_cannot_drop_some_of_its_seeds(tmp_path):
    result = run(lambda envs, seed: always_the_first(envs, seed) if seed else None, tmp_path)
    assert (result.entry.results, result.entry.unplayable) == ({}, {})


def with_hindsight(envs, seed):
    envs.vector(2, aids=["hindsight-regret"])
    return always_the_first(envs, seed)


def with_our_weights(envs, seed):
    always_the_first(envs, seed)
    return lambda env: make_agent("pretrained", env)


@pytest.mark.parametrize(
    ("train", "reason"), [(with_hindsight, "future channel"), (with_our_weights, "pretrained")]
)
def test_our_own_tools_put_a_training_function_on_the_open_track(tmp_path, train, reason):
    for _ in ("run", "reused"):
        result = run(train, tmp_path, seeds=1, episodes=1)
        assert result.track == "Open"
        assert [reason in each for each in result.entry.results["default"].uses] == [True]


def test_validation_plays_other_episodes():
    quick = run("greedy", "quick", validation=True)
    expected = noma_train.compare("greedy", episodes=3, first_seed=2 * 10**9, progress=False)
    assert quick.entry.results["default"].score.value == round(expected["greedy"]["score"], 6)
    assert "do not tune" not in str(quick)
    assert "do not tune" in str(run("greedy", "out"))
    with pytest.raises(InputError, match="only one"):
        run("greedy", "out", validation=True, first_seed=5)


def test_entries_whose_names_differ_only_in_signs_keep_their_files_and_jobs(tmp_path, started):
    def both():
        return [run(agent, tmp_path) for agent in ("TBS+=tbs", "TBS*=greedy")]

    first, second = both()
    assert [Entry.load(each.path).name for each in (first, second)] == ["TBS+", "TBS*"]
    assert first.score > second.score
    started.clear()
    assert [each.path for each in both()] == [first.path, second.path]
    assert not started


def test_named_entries_share_a_job_only_if_it_is_the_same(tmp_path, started):
    run(always_the_first, tmp_path, seeds=1, name="first")
    started.clear()
    run(always_the_first, tmp_path, seeds=1, name="renamed")
    assert not started
    run(always_the_first, tmp_path, seeds=1, name="shorter", steps=8)
    assert len(started) == 1
    assert run(always_the_first, tmp_path, seeds=1, name="first").sweep.n_skipped == 3


def reports_twice(envs, seed):
    envs.report(First())
    policy = always_the_first(envs, seed)
    envs.report(lambda observation: observation[:15].argmax())
    return policy


def test_an_entry_holds_its_curves_and_how_often_it_met_the_quotas(tmp_path):
    result = run(reports_twice, tmp_path, seeds=1, remark="It is a test.")
    options = {"episodes": 10, "first_seed": 2 * 10**9, "progress": False}
    rows = noma_train.compare([First(), "greedy"], **options).rows
    expected = [(0, round(rows[0]["score"], 4)), (8, round(rows[1]["score"], 4))]
    stored = Entry.load(result.path)
    assert stored == result.entry
    assert (stored.results["default"].curves, stored.results["default"].slots) == ([expected], 8)
    assert (result.track, stored.quotas_met) == ("RL", 0)
    assert "unofficial). It is a test." in str(result)
    assert (tmp_path / "learning-curves.png").exists()
    assert run("tbs-resolve", tmp_path).entry.quotas_met == 1


def test_a_central_controller_counts_0(tmp_path):
    result = run("tbs-central", tmp_path, "three-cells", episodes=1)
    assert result.score == 0
    assert "central" in result.entry.unplayable["three-cells"]


@pytest.mark.slow
def test_our_learners_are_judged_by_their_settings_and_play_their_last_model(tmp_path):
    small = {"steps": 64, "n_envs": 2, "hyperparameters": {"n_steps": 32, "batch_size": 64}}
    plain = run("ppo", tmp_path, ["default", "three-cells"], seeds=1, episodes=1, **small)
    assert plain.track == "RL"
    assert [slots for slots, _ in plain.entry.results["default"].curves[0]] == [0, 64]
    assert [each.agent for each in plain.entry.results.values()] == ["ppo", "ppo-shared"]
    assert plain.sweep.comparisons["default"].records["ppo"][0].training["model"] == "last"
    stored = run({"default": tmp_path / "default/ppo"}, tmp_path / "again", episodes=1)
    assert stored.entry.results["default"] == plain.entry.results["default"]
    elsewhere = run({"pedestrian": tmp_path / "default/ppo"}, tmp_path / "again", TWO, episodes=1)
    assert elsewhere.track == "Open"
    aided = run("task-learner", tmp_path, seeds=1, episodes=1, **small)
    assert "future channel" in aided.entry.results["default"].uses[0]


@pytest.mark.parametrize(
    ("agent", "options", "message"),
    [
        (["tbs", "greedy"], {}, "one agent at a time"),
        ("tbs", {"n_users": 3}, "frozen"),
        ("tbs", {"scenarios": "tight"}, "scenario of the benchmark"),
        ("tbs", {"scenarios": []}, "at least one"),
        ("tbs", {"uses": " "}, "uses must be some text"),
        (always_the_first, {"hyperparameters": {"lr": 1}}, "in brackets"),
        ("lookahead", {}, "cannot play"),
        ("tbs-resolve=greedy", {}, "another label"),
    ],
)
def test_bad_input_starts_no_job(tmp_path, started, agent, options, message):
    with pytest.raises(InputError, match=message):
        run(agent, tmp_path, **options)
    assert not started
