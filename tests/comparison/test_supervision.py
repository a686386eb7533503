"""Wherever a policy keeps an env, its score is right, or an error says what to do."""

import copy
import dataclasses
import functools
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import cloudpickle
import gymnasium
import numpy as np
import pytest

from noma_agents import make_agent
from noma_gym import InputError, Scenario
from noma_gym.envs import parts_of
from noma_gym.tasks import TASKS, make_env
from noma_train import compare
from noma_train.comparison import Source, checked_comparison, load_player
from noma_train.comparison.notes import REWARD_IGNORED
from playing import KINDS, make

SCENARIO = Scenario(n_users=3, horizon=30, min_share=0.5)
LATE = {"n_users": 3, "horizon": 30, "report_period_slots": 5, "doppler_hz": 30}


def best_allowed(env):
    return np.where(env.unwrapped.action_masks(), env.unwrapped.performance, -1).argmax()


def score(policy, scenario=SCENARIO):
    return compare({"own": policy}, scenario, episodes=3, progress=False)["own"]["score"]


def notes(policy, scenario=SCENARIO, **options):
    comparison = compare({"own": policy}, scenario, episodes=3, progress=False, **options)
    return " ".join(comparison.all_notes)


class TwoEnvs:
    def __init__(self, env):
        self.for_training, self.env = make(SCENARIO), env

    def predict(self, observation):
        return best_allowed(self.env)


@dataclasses.dataclass(slots=True)
class Slotted:
    env: Any

    def predict(self, observation):
        return best_allowed(self.env)


class Simulating:
    """It draws from a simulator of its own, and then ignores what it drew."""

    def __init__(self):
        self.simulator = make(SCENARIO)

    def predict(self, observation, action_masks):
        self.simulator.reset(seed=0)
        self.simulator.step(best_allowed(self.simulator))
        return np.where(action_masks, observation[:6], -1).argmax()


class InList:
    def __init__(self, env):
        self.envs = [env]

    def predict(self, observation):
        return best_allowed(self.envs[0])


class Catching(InList):
    def predict(self, observation):
        try:
            return super().predict(observation)
        except Exception:
            return 0


class InAThread(InList):
    def predict(self, observation):
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(super().predict, observation).result()


class ResetsOnce(Slotted):
    def predict(self, observation, episode_start):
        if episode_start[0]:
            self.env.reset()
        return best_allowed(self.env)


class Lazy:
    @functools.cached_property
    def env(self):
        return started()

    def predict(self, observation):
        return best_allowed(self.env)


def behind_a_helper(env):
    def helper():
        return best_allowed(env)

    class Helped:
        def predict(self, observation):
            return helper()

    return Helped()


def started(scenario=SCENARIO):
    env = make(scenario)
    env.reset(seed=0)
    return env


RIGHT = {
    "two envs": lambda: TwoEnvs(started()),
    "slots": lambda: Slotted(started()),
    "cached property": Lazy,
    "simulator": Simulating,
    "factory with a simulator": lambda: Simulating,
    "factory with two envs": lambda: TwoEnvs,
    "factory with a list": lambda: InList,
    "factory with a thread": lambda: InAThread,
    "factory with a helper": lambda: behind_a_helper,
    "factory of a function": lambda: lambda env: lambda observation: best_allowed(env),
    "copy that is only read": lambda: lambda env: lambda _: best_allowed(copy.deepcopy(env)),
}


@pytest.mark.parametrize("form", RIGHT)
def test_one_rule_has_one_score(form):
    comparison = compare(
        {"own": RIGHT[form](), "rule": "greedy(obey_masks=true)"}, SCENARIO, episodes=3
    )
    assert comparison["own"]["score"] == pytest.approx(comparison["rule"]["score"])
    assert comparison.all_notes == []


STALE = {
    "list": lambda: InList(started()),
    "list, never reset": lambda: InList(make(SCENARIO)),
    "list, error caught": lambda: Catching(make(SCENARIO)),
    "helper": lambda: behind_a_helper(started()),
    "factory that ignores its env": lambda: lambda env: InList(started()),
    "factory that copies its env": lambda: lambda env: InList(copy.deepcopy(env)),
    "reset once": lambda: ResetsOnce(started()),
}


@pytest.mark.parametrize("form", STALE)
def test_reading_a_stale_env_is_an_error(form):
    with pytest.raises(InputError, match="stale values; pass a class or function"):
        score(STALE[form]())


@pytest.mark.parametrize("is_factory", [True, False])
def test_stepping_the_scored_env_is_an_error(is_factory):
    class Stepping(Slotted):
        def predict(self, observation):
            return int(self.env.unwrapped.step(0)[1] > 0)

    with pytest.raises(InputError, match="steps the env that it is scored in"):
        score(Stepping if is_factory else Stepping(started()))


def test_resetting_the_scored_env_is_an_error():
    with pytest.raises(InputError, match="resets the env that it is scored in"):
        score(ResetsOnce)


def test_a_planner_on_a_copy_is_noted():
    def planner(env):
        def predict(observation):
            copy.deepcopy(env).step(0)
            return 0

        return predict

    assert "carries the episode's true future" in notes(planner)


def test_a_held_env_follows_late_reports_too():
    class Strongest(Slotted):
        def predict(self, observation):
            return self.env.unwrapped.snr_db.argmax(), 5, 0

    env, earned = make_env(Scenario(**LATE)), 0
    for seed in range(10**9, 10**9 + 3):
        env.reset(seed=seed)
        earned += sum(env.step(Strongest(env).predict(None))[4]["utility"] for _ in range(30))
    comparison = compare({"made": Strongest, "ready": Strongest(env)}, episodes=3, **LATE)
    for row in comparison.rows[:2]:
        assert row["utility_bps_hz"] == pytest.approx(earned / 90)
        assert 0 < row["block_error_rate"] < 1


def test_a_value_above_its_optimum_is_an_error():
    records = compare("tbs", SCENARIO, episodes=3).records
    values, seeds = records["tbs"][0].episodes["value"], range(10**9, 10**9 + 3)

    def scored_against(optima):
        return checked_comparison(SCENARIO, "cell", seeds, optima, records, "tbs")["tbs"]["score"]

    assert scored_against(values - [0, 1e-7, 0]) == pytest.approx(1)
    with pytest.raises(InputError, match=r"tbs has a value .* seed 1000000001, above its optimum"):
        scored_against(values - [-1, 1e-4, 0])


def test_a_policy_cannot_change_the_quotas_of_the_others():
    def counting_down(env):
        env.unwrapped.scenario.quotas.lower[:] = 0

    with pytest.raises(ValueError, match="read-only"):
        score(counting_down, SCENARIO.replace(horizon=31))


def test_a_factory_that_trains_on_what_is_scored_is_noted():
    def training_on(choose, seed=0):
        def factory(env):
            trainer = choose(env)
            trainer.reset(seed=seed)
            trainer.step(0)
            return Slotted(env)

        return factory

    def training_part(env):
        return make(env.unwrapped.scenario.replace(trace_part="train"))

    traced = Scenario(horizon=20, **KINDS["trace"])
    assert "played samples of the recording" in notes(training_on(lambda env: env), traced)
    assert notes(training_on(training_part), traced) == ""
    assert "played 1 of the episodes" in notes(training_on(lambda env: env, seed=10**9 + 2))
    assert notes(training_on(lambda env: env)) == ""


def test_what_a_policy_assumes_and_does_not_get_is_noted():
    class Remembering:
        def __init__(self, scenario=SCENARIO):
            self.scenario = scenario

        def reset(self):
            raise NotImplementedError

        def predict(self, observation):
            return 0

    assert "reset method is never called" in notes(Remembering)
    assert "differs in" not in notes(Remembering)
    assert "differs in min_share" in notes(Remembering(SCENARIO.replace(min_share=0.1)))


def test_what_a_scenario_does_not_do_is_noted():
    assert "25 of the 25 users rounds down to no slot" in notes(
        "greedy", "20-slots", n_users=25, max_active=1
    )
    assert notes("greedy", min_share=[0, 0.1, 0.1]) == ""
    with pytest.warns(UserWarning, match="no effect"):
        assert "edge_snr_db has no effect" in notes("greedy", mean_snr_db=[9, 8, 7], edge_snr_db=0)


def test_a_stale_env_is_noticed_in_another_thread():
    with pytest.raises(InputError, match="would see stale values"):
        score(InAThread(started()))


SCRIPT = """
class Policy:
    def predict(self, observation, episode_start):
        self.slot = 0 if episode_start[0] else self.slot + 1
        return {choice} if self.slot >= 7 else 0
"""


def in_a_script(choice, **variables):
    variables |= {"best_allowed": best_allowed, "copy": copy}
    exec(SCRIPT.format(choice=choice), variables)
    return variables["Policy"]()


def best_on_a_copy(env):
    return np.argmax([copy.deepcopy(env.unwrapped).step(action)[1] for action in range(6)])


def least_served(env):
    return env.unwrapped.episodes.counts[0].argmin()


def by_workers(rule, env):
    """They all meet the env at once, and must all see the same slot."""
    meeting = threading.Barrier(3, timeout=60)

    def work(_):
        meeting.wait()
        return rule(env)

    with ThreadPoolExecutor(3) as pool:
        (action,) = set(pool.map(work, range(3)))
    return action


RULES = [best_allowed, best_on_a_copy, least_served]


@pytest.mark.parametrize(
    "rule", [*RULES, *(functools.partial(by_workers, each) for each in RULES[::2])]
)
@pytest.mark.parametrize("begin", [make, started])
def test_a_global_env_is_in_the_scored_episode_when_it_is_used(rule, begin):
    unused = started()
    ready_made = in_a_script("rule(env)", rule=rule, env=begin(SCENARIO), unused=unused)
    assert score(ready_made) == score(lambda env: in_a_script("rule(env)", rule=rule, env=env))
    assert unused.unwrapped.episodes.slots == 0


def test_a_worker_copies_a_global_env_in_the_scored_episode():
    def rule(env):
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(best_on_a_copy, env).result()

    expected = score(lambda env: in_a_script("rule(env)", rule=best_on_a_copy, env=env))
    assert score(in_a_script("rule(env)", rule=rule, env=started())) == expected


def test_a_global_env_that_another_thread_plays_is_left_alone():
    env, alone = started(), started()

    def training_step():
        env.step(0)
        return best_allowed(env)

    with ThreadPoolExecutor(1) as trainer:
        steps = iter(range(20))

        def meanwhile():
            if next(steps, None) is not None:
                seen.append(trainer.submit(training_step).result())
            return 0

        seen = []
        score(in_a_script("meanwhile()", meanwhile=meanwhile, env=env))
    assert seen == [alone.step(0) and best_allowed(alone) for _ in range(20)]


def test_a_comparison_in_another_thread_takes_no_global_env_from_this_one():
    variables = {"theirs": started(), "unused": started()}
    theirs = in_a_script("rule(env)", rule=functools.partial(by_workers, best_allowed), **variables)
    theirs.predict.__globals__["env"] = theirs.env = variables["theirs"]
    scores = []

    def meanwhile():
        if not scores:
            with ThreadPoolExecutor(1) as pool:
                scores.append(pool.submit(score, theirs).result())
        return 0

    score(in_a_script("meanwhile()", meanwhile=meanwhile, **variables))
    assert scores == [score(lambda env: in_a_script("rule(env)", rule=best_allowed, env=env))]
    assert variables["unused"].unwrapped.episodes.slots == 0


PARTS = {  # what is kept, and how it gives the counts
    "batch": (lambda env: env.unwrapped.episodes, lambda batch: batch.counts[0]),
    "array": (lambda env: env.unwrapped.episodes.counts, lambda counts: counts[0]),
    "view in a dict": (lambda env: {0: [env.unwrapped.episodes.counts[0]]}, lambda x: x[0][0]),
}


@pytest.mark.parametrize("form", PARTS)
def test_a_kept_part_of_an_env_is_live_or_is_reported(form):
    take, counts_of = PARTS[form]

    class Keeping:
        def __init__(self, env):
            self.part = take(env)

        def predict(self, observation):
            return counts_of(self.part).argmin()

    expected = score(lambda env: lambda _: least_served(env))
    assert score(Keeping) == expected
    with_its_env = Keeping(env := started())
    with_its_env.env = env
    assert score(with_its_env) == expected
    for stale in (Keeping(started()), Keeping(env), lambda _: Keeping(env)):
        with pytest.raises(InputError, match=r"keeps part of an env.* pass a class or function"):
            score(stale)

    def script(env, **more):
        return in_a_script("counts_of(part).argmin()", counts_of=counts_of, part=take(env), **more)

    assert score(script(env, env_too=env)) == score(script)
    assert notes(script(env, env_too=env)) == ""
    assert "it sees stale values" in notes(script(started()))


@pytest.mark.parametrize("keeps_a_view", [False, True])
def test_a_player_stays_right_when_a_sweep_sends_it_to_a_worker(keeps_a_view):
    env = started()
    counts = env.unwrapped.episodes.counts
    unsendable = gymnasium.Wrapper(started())
    unsendable.lock = threading.Lock()
    variables = {"env": env, "counts": counts[:] if keeps_a_view else counts, "other": unsendable}
    policy = in_a_script("counts[0].argmin() + 0 * (env is None)", **variables)
    player = load_player(Source("own", policy), SCENARIO)
    pickled, expected = cloudpickle.dumps(player), next(player.play([0])).value
    sent = pickle.loads(pickled)
    is_same = next(sent.play([0])).value == expected
    assert is_same != keeps_a_view  # a view arrives as an array of its own
    assert any("stale values" in note for note in sent.notes) == keeps_a_view


def test_the_inside_of_an_env_that_cannot_follow_is_an_error():
    class Counting(InList):
        def predict(self, observation):
            return least_served(self.envs[0])

    for env in (started(), make(SCENARIO)):
        with pytest.raises(InputError, match="would see stale values"):
            score(Counting(env))


def test_a_simulator_may_be_known_from_the_inside():
    policy = Simulating()
    policy.counts = policy.simulator.unwrapped.episodes.counts
    policy.simulator = gymnasium.Wrapper(policy.simulator)
    assert score(policy) == score(Simulating())


@pytest.mark.parametrize("task", TASKS, ids=lambda task: task.env_id)
def test_two_envs_share_no_part(task):
    first = make_env(task.default_scenario)
    second = make_env(first.scenario)
    assert not parts_of(first.episodes).keys() & parts_of(second.episodes).keys()


@pytest.mark.parametrize("rule", RULES)
def test_a_global_env_of_another_scenario_is_an_error(rule):
    other = started(SCENARIO.replace(min_share=0.1))
    with pytest.raises(InputError, match="differs in min_share"):
        score(in_a_script("rule(env)", rule=rule, env=other))


def test_a_global_oracle_reads_the_scored_episode():
    variables = {"oracle": make_agent("tbs-oracle", started())}
    exec("def predict(observation): return oracle.predict(observation)", variables)
    assert score(lambda env: variables["predict"]) == pytest.approx(score("tbs-oracle"))


@pytest.mark.parametrize("task", TASKS, ids=lambda task: task.env_id)
def test_supervision_changes_no_episode_of_any_task(task):
    def delegating(env):
        agent = make_agent("greedy", env)
        return lambda observation: agent.predict(observation)

    options = {"episodes": 2, "horizon": 30, "reference": "greedy", "progress": False}
    records = compare({"own": delegating}, task.default_scenario, **options).records
    (own,), (plain,) = records["own"], records["greedy"]
    assert own.episodes["value"] == pytest.approx(plain.episodes["value"])
    assert REWARD_IGNORED not in own.notes


def test_two_threads_compare_at_once():
    meeting, plain_init = threading.Barrier(2, timeout=60), gymnasium.Wrapper.__init__

    def factory(env):
        meeting.wait()
        assert gymnasium.Wrapper.__init__ is plain_init

        def predict(observation, action_masks):
            meeting.wait()
            return best_allowed(env)

        return predict

    scenarios = [SCENARIO, SCENARIO.replace(min_share=0.2)]
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(score, [factory] * 2, scenarios))
    assert together == pytest.approx([score("greedy(obey_masks=true)", x) for x in scenarios])
