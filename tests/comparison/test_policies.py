"""Names, and policies of the user's own."""

import importlib
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest

from noma_agents import make_agent
from noma_agents.classical.thresholds import Tbs
from noma_agents.playing import returned_policy
from noma_gym import InputError
from noma_train import compare
from noma_train.comparison import SavedPolicy, split_label
from playing import KINDS, make


class Observing:
    def __init__(self, env):
        self.performance = env.unwrapped.layout.performance

    def predict(self, observation):
        return observation[self.performance].argmax()


class Peeking:
    def __init__(self, env):
        self.env = env

    def predict(self, observation, **keywords):
        return self.env.unwrapped.performance.argmax(), None


class Delegating:
    def __init__(self, inner):
        self.inner = inner

    def predict(self, observation):
        return self.inner.predict(observation)


class WithSetting:
    def __init__(self, n_actions=6):
        self.n_actions = n_actions

    def predict(self, observation):
        return observation[: self.n_actions].argmax()


class Overriding(Tbs):
    def predict(self, observation):
        return observation[:6].argmax()


def enclosing(env):
    class Enclosed:
        def predict(self, observation):
            return env.unwrapped.performance.argmax()

    return Enclosed()


GREEDY_FORMS = {
    "class": lambda env: Observing,
    "object": Observing,
    "function": lambda env: lambda cell_env: Peeking(cell_env),
    "function of the observation": lambda env: lambda observation: observation[:6].argmax(),
    "returned function": lambda env: returned_policy(lambda o: o[:6].argmax()),
    "returned factory": lambda _: returned_policy(lambda env: Peeking(env)),
    "holds-env": Peeking,
    "nested-env": lambda env: Delegating(Peeking(env)),
    "enclosed-env": enclosing,
    "default-setting": lambda env: WithSetting,
    "subclass": lambda env: Overriding(env.unwrapped.scenario),
    "scheduler": lambda env: make_agent("greedy", env),
}


@pytest.mark.parametrize("form", GREEDY_FORMS)
def test_every_form_of_a_greedy_policy_scores_as_greedy(cell, form):
    agents = {"own": GREEDY_FORMS[form](make(cell)), "greedy": "greedy"}
    comparison = compare(agents, cell, episodes=3)
    assert comparison["own"]["score"] == pytest.approx(comparison["greedy"]["score"])


def test_a_policy_that_names_masks_gets_them(cell):
    class LastAllowed:
        def predict(self, observation, action_masks):
            return np.flatnonzero(action_masks)[-1]

    assert compare([LastAllowed], cell, episodes=3)["LastAllowed"]["quotas_met"] == 1


def test_a_module_in_the_working_folder_is_found(cell, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("first_only.py").write_text("class Policy:\n    def predict(self, seen): return 0\n")
    row = compare("first_only:Policy", cell, episodes=2)["first_only:Policy"]
    assert row["shares"] == [1, 0, 0]
    assert (row["jain_shares"], row["longest_wait_slots"]) == (pytest.approx(1 / 3), 30)


def test_options_and_labels_reach_the_scheduler(cell):
    written = compare(["slow=tbs(gain=2, obey_masks=false)"], cell, episodes=3)
    made = compare({"slow": make_agent("tbs", cell, gain=2, obey_masks=False)}, cell, episodes=3)
    assert written.rows == made.rows and written["slow"]["difference"] != 0


def test_a_users_scheduler_is_left_as_it_was(cell):
    agent = make_agent("random", cell)
    assert compare(agent, cell, episodes=2).rows == compare(agent, cell, episodes=2).rows


def test_the_reference_never_replaces_another_agent(cell):
    comparison = compare("base=greedy", cell, reference="base=random", episodes=2)
    assert [group[0].origin for group in comparison.records.values()] == ["greedy", "random"]


class OutOfRange:
    def predict(self, observation):
        return 99


@pytest.mark.parametrize(
    ("agents", "message"),
    [
        ("tsb", "did you mean 'tbs'"),
        ("", "unknown agent"),
        ("ppo", "trained first"),
        ("tbs(gain=)", "cannot read the options"),
        ("tbs(gian=2)", "did you mean 'gain'"),
        (["tbs", "tbs"], "twice"),
        ({"tbs": ["greedy", "random"]}, "reference must be one policy"),
        ("runs/missing", "no run folder"),
        ("mine.py:Policy", "module:name"),
        ("no_such_module:Policy", "cannot import"),
        (3, "has no predict"),
        (lambda obs_size: 0, "it takes obs_size"),
        (lambda env, other: 0, "it takes env, other"),
        (OutOfRange, "OutOfRange: action 99"),
    ],
)
def test_a_bad_agent_is_refused_with_its_mend(cell, agents, message):
    with pytest.raises(InputError, match=message):
        compare(agents, cell, episodes=1)


@pytest.mark.parametrize("form", ["holds-env", "scheduler"])
def test_a_policy_made_for_another_scenario_is_refused(cell, form):
    with pytest.raises(InputError, match="differs in horizon"):
        compare([GREEDY_FORMS[form](make(cell))], cell, horizon=20)


def test_a_policy_that_may_be_trained_sees_only_the_evaluation_part():
    fields = {"horizon": 30, "episodes": 4} | KINDS["trace"]
    assert compare("greedy", **fields).scenario["trace_part"] == "all"
    comparison = compare([Observing], **fields)
    assert comparison.scenario["trace_part"] == "eval"
    assert "room for 3 separate episodes, so these 4 overlap" in str(comparison)


@pytest.mark.parametrize(
    ("text", "label", "agent"),
    [
        ("PF (ours)=proportional-fair", "PF (ours)", "proportional-fair"),
        ("TBS=tbs", "TBS", "tbs"),
        ("8 Mbit/s = tbs(gain=2)", "8 Mbit/s", "tbs(gain=2)"),
        ("TBS (gain=2)=tbs(gain=2)", "TBS (gain=2)", "tbs(gain=2)"),
        ("a=runs/lr=0.1", "a", "runs/lr=0.1"),
        ("tbs(gain=2)", None, "tbs(gain=2)"),
        ("runs/lr=0.1", None, "runs/lr=0.1"),
        ("runs/lr=0.2", None, "runs/lr=0.2"),
    ],
)
def test_a_label_ends_at_the_first_equals_sign_outside_brackets(text, label, agent):
    Path("runs/lr=0.1").mkdir(parents=True)
    assert split_label(text) == (label, agent)


def save_job(folder, policy, cell, seed, **settings):
    SavedPolicy(Path(folder), cell, "mine", settings, seed, 70).write(pickle.dumps(policy))


def test_job_folders_are_scored_as_the_seeds_of_one_agent(cell):
    for seed, policy in enumerate([Observing, WithSetting(6)]):
        save_job(f"jobs/seed-{seed}", policy, cell, seed)
    comparison = compare(["jobs", "greedy"], episodes=2)
    assert comparison.scenario == cell.to_dict()
    assert comparison["mine"]["seed_scores"] == pytest.approx([comparison["greedy"]["score"]] * 2)
    assert comparison.records["mine"][0].training_slots == 70
    assert "differs in min_share" in str(compare("jobs/seed-1", episodes=2, min_share=0.1))
    save_job("jobs/copy", Observing, cell, seed=0)
    with pytest.raises(InputError, match="training seed twice"):
        compare("jobs")


def test_a_policy_that_cannot_be_opened_says_so(cell):
    save_job("cut", Observing, cell, 0)
    Path("cut/policy.pickle").write_bytes(b"")
    with pytest.raises(InputError, match=r"cannot open .*policy\.pickle"):
        compare("cut")


def test_a_saved_policy_finds_its_module_in_the_working_folder(cell, monkeypatch):
    Path("always_second.py").write_text("class Policy:\n    def predict(self, seen): return 1\n")
    with monkeypatch.context() as training:
        training.syspath_prepend(Path.cwd())
        save_job("job", importlib.import_module("always_second").Policy(), cell, 0)
    del sys.modules["always_second"]
    assert compare("job", episodes=1)["mine"]["shares"] == [0, 1, 0]
