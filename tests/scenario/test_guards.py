"""What keeps a scenario from silently meaning something else."""

import copy
import dataclasses
import functools
import pickle
import re
from types import SimpleNamespace

import numpy as np
import pytest

from noma_gym import (
    SUITE,
    DiscretePerformance,
    InputError,
    Scenario,
    episode_optimum,
    episode_performance,
    load_trace,
)
from noma_gym.scenario import DECLARATIONS, TaskSpec, as_scenario, differing_fields
from playing import BOTH_TASKS

TRACE = np.ones((1000, 2))
WITHOUT_EFFECT = [
    ("edge_snr_db", 20, {"mean_snr_db": [10, 0]}),
    ("shadowing_db", 0, {"trace": TRACE}),
    ("placement", "area", {"distances_m": [30, 60]}),
    ("inner_radius_m", 5, {"distances_m": [30, 60]}),
    ("outer_radius_m", 500, {"distances_m": [30, 60], "transmit_power_dbm": 9}),
    ("path_loss_exponent", 2, {"mean_snr_db": 3}),
    ("path_loss_at_1km_db", 100, {}),
    ("noise_figure_db", 5, {}),
    ("transmit_power_dbm", 30, {"mean_snr_db": 3}),
    ("min_speed_m_s", 5, {}),
    ("max_speed_m_s", 50, {}),
    ("slot_s", 0.5, {}),
    ("link", "uplink", {"max_active": 1}),
    ("power", "fixed", {"max_active": 1}),
    ("sic_residual", 0.1, {"max_active": 1}),
    ("power_ratio", 2, {"power": "fractional"}),
    ("power_decay", 1, {}),
    ("cqi_thresholds_db", range(15), {}),
    ("rician_k_db", 3, {"fading": "none"}),
    ("train_fraction", 0.5, {}),
    ("carrier_hz", 3e9, {}),
    *(
        (name, value, {"performance": np.ones((1000, 3))})
        for name, value in {
            "rate": "lte",
            "max_rate": 2,
            "bandwidth_hz": 1,
            "fading": "none",
        }.items()
    ),
]
WITHOUT_EFFECT_IN_A_TASK = [
    ("traffic_mbit_s", 3, {"traffic": [[0, 0, 1000]]}),
    ("packet_rate_hz", 30, {"traffic": [[0, 0, 1000]]}),
    ("site_distance_m", 300, {"n_cells": 2, "mean_snr_db": [[[30, 10]], [[5, 25]]]}),
]


@pytest.mark.parametrize(("name", "value", "others"), WITHOUT_EFFECT)
def test_a_field_that_changes_nothing_is_warned_of(name, value, others):
    with pytest.warns(UserWarning, match=f"^{name} has no effect"):
        scenario = Scenario(**others, **{name: value})
    assert len(scenario.notes) == 1
    with_it, without = (episode_performance(each, 0) for each in (scenario, Scenario(**others)))
    np.testing.assert_allclose(with_it, without, atol=1e-5)


@pytest.mark.parametrize(("name", "value", "others"), WITHOUT_EFFECT_IN_A_TASK)
def test_a_tasks_field_that_changes_nothing_is_warned_of(name, value, others):
    with pytest.warns(UserWarning, match=f"^{name} has no effect"):
        scenario = Scenario(horizon=20, **others, **{name: value})
    assert len(scenario.notes) == 1
    with_it, without = (episode_optimum(x, 0) for x in (scenario, Scenario(horizon=20, **others)))
    assert with_it.value == without.value > 0


def test_every_conditional_field_is_tried():
    conditional = {name for name, declaration in DECLARATIONS.items() if declaration.needs}
    assert {name for name, *_ in WITHOUT_EFFECT + WITHOUT_EFFECT_IN_A_TASK} == conditional


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("fields", [*SUITE.values(), *BOTH_TASKS.values()])
def test_fields_that_act_are_not_warned_of(fields):
    assert Scenario(**{"horizon": 20} | fields).notes == []


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("fields", [*SUITE.values(), {"transmit_power_dbm": 3}, {"mean_snr_db": 3}])
def test_a_scenario_can_be_made_again_from_its_plain_fields(fields):
    scenario = Scenario(**fields)
    assert Scenario(**scenario.to_dict()) == scenario


@pytest.mark.parametrize(
    ("fields", "note"),
    [
        ({"virtual_users": [[1], [2]], "min_share": 0}, "count from 0"),
        ({"trace": TRACE - 60}, "offset_db"),
    ],
)
def test_likely_slips_are_warned_of(fields, note):
    with pytest.warns(UserWarning, match=re.escape(note)):
        Scenario(**fields)


def writable_within(value):
    if isinstance(value, np.ndarray):
        return [value] if value.flags.writeable else writable_within(value.base)
    if isinstance(value, tuple):
        return [found for item in value for found in writable_within(item)]
    if dataclasses.is_dataclass(value) and value.__dataclass_params__.frozen:
        return writable_within(tuple(vars(value).values()))
    if isinstance(value, TaskSpec):  # all scenarios share it, so it may keep nothing
        return list(vars(value))
    return [] if isinstance(value, int | float | str | bytes | None) or callable(value) else [value]


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))]
)
@pytest.mark.parametrize(
    "fields", [*BOTH_TASKS.values(), {"trace": SimpleNamespace(snr_db=TRACE, sample_period_s=1)}]
)
def test_nothing_reachable_from_a_scenario_is_writable(fields, clone):
    scenario = Scenario(horizon=20, **fields)
    assert writable_within(scenario) == writable_within(clone(scenario)) == []


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e3])
def test_a_trace_whose_samples_were_replaced_is_checked(tmp_path, bad):
    """A NaN would earn its sets the highest rate."""
    np.save(tmp_path / "snr.npy", TRACE)
    trace, edited = load_trace(tmp_path / "snr.npy", unit="dB"), TRACE.copy()
    assert Scenario(trace=trace).trace is trace
    edited[7, 1] = bad
    with pytest.raises(InputError, match=r"trace\[7, 1\] is .* must be finite"):
        Scenario(trace=dataclasses.replace(trace, snr_db=edited))


def test_a_distribution_opens_from_a_pickle_that_names_its_earlier_module():
    distribution = DiscretePerformance([[1, 2, 3]], [1])
    stored = pickle.dumps(distribution, 0).replace(b"scenario.performance", b"scenario.discrete")
    assert Scenario(performance=pickle.loads(stored)) == Scenario(performance=distribution)


def coin(rng, n_slots, chance):
    return 1.0 * (rng.random((n_slots, 3)) < chance)


def sampled(sampler):
    return Scenario(performance=sampler, n_users=2, max_performance=1)


def test_a_sampler_is_identified_by_what_it_draws():
    first, same, other = (sampled(functools.partial(coin, chance=p)) for p in (0.5, 0.5, 0.501))
    assert differing_fields(first, same) == []
    assert differing_fields(first, other) == ["performance"]


def test_a_sampler_with_its_own_randomness_is_refused():
    own = np.random.default_rng(0)
    with pytest.raises(InputError, match="take all randomness from rng"):
        sampled(lambda _, n_slots: coin(own, n_slots, 0.5)).to_dict()


def test_new_fields_count_as_differences_from_a_stored_scenario():
    stored = {"scenario": Scenario().to_dict(), "episodes": 5}
    asked = {"scenario": Scenario(fairness_window=20, power="fixed").to_dict(), "episodes": 6}
    assert differing_fields(stored, asked) == ["fairness_window", "power", "episodes"]
    assert Scenario(fairness_window=1000) == Scenario()


def test_a_replayed_trace_replaces_the_suites_doppler():
    assert as_scenario("late-reports", trace=TRACE, horizon=100).doppler_hz is None
    assert as_scenario("late-reports", trace=TRACE, trace_period_s=1).doppler_hz == 30


@pytest.mark.parametrize(
    ("fields", "mended", "caveat"),
    [
        ({"report_delay_slots": 2}, {"doppler_hz": 30}, "independent from slot to slot"),
        ({"mobility": "random-walk"}, {"slot_s": 0.1}, "walk takes a user about 0.32 m"),
    ],
)
def test_results_say_what_does_not_act_as_its_name_suggests(fields, mended, caveat):
    (found,) = Scenario(**fields).caveats
    assert caveat in found
    assert Scenario(**fields, **mended).caveats == []
