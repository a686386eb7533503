"""`Task.check` raises what playing or the bound would raise later."""

import pytest

from noma_gym import InputError, episode_optimum
from noma_gym.scenario import as_scenario
from noma_gym.tasks import make_env, task_of


def test_a_bound_too_large_is_refused_only_if_it_is_wanted():
    scenario = as_scenario("xr", n_users=58)
    with pytest.raises(InputError, match="coefficients") as early:
        task_of(scenario).check(scenario, [3])
    with pytest.raises(InputError) as late:
        episode_optimum(scenario, 3)
    assert str(early.value) == str(late.value)
    task_of(scenario).check(scenario, ())
    assert make_env(scenario).scenario is scenario


def test_too_many_subsets_are_refused_before_any_play():
    scenario = as_scenario("late-reports", virtual_users=[range(17)], min_share=0)
    with pytest.raises(InputError, match="any subset"):
        task_of(scenario).check(scenario, ())
