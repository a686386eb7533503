import dataclasses
import pickle
import tracemalloc

import numpy as np
import pytest

from noma_gym import SUITE, DiscretePerformance, InputError, Scenario
from noma_gym.scenario import FIELD_NAMES
from noma_gym.scenario.suite import as_scenario
from playing import KINDS, signed_sampler

pytestmark = pytest.mark.filterwarnings("error")
TRACE = np.zeros((1000, 2))

OUT_OF_RANGE = {
    "n_users": [0, -1, 2.5, 1001],
    "max_active": [0, 1.5],
    "virtual_users": [[], [[]], [0, 1], [[0, 0]], [[0], [0]], [[0, 1], [1, 0]], [[-1]], {(0,)}],
    "min_share": [-0.1, 20, [0.1, np.nan], [[0.1]], [], {0.1, 0.4}],
    "max_share": [1.1, None],
    "horizon": [0, 10.5, None],
    "fairness_window": [0, 7, 2000],
    "penalty": [-1],
    "power": ["equal"],
    "power_ratio": [0],
    "power_decay": [-1],
    "sic_residual": [-0.1, 2],
    "distances_m": [[10, 0], []],
    "path_loss_exponent": [-1, 37.6],
    "path_loss_at_1km_db": [-128],
    "noise_figure_db": [-1, 101],
    "transmit_power_dbm": [1000],
    "rician_k_db": [1000],
    "report_period_slots": [0, 1.5],
    "report_delay_slots": [-1],
    "report_step_db": [-2],
    "margins_db": [[], [2, 0], [0, 0], [100]],
    "traffic": ["video", [[0, 0]], [[0, 0, 0]]],
    "traffic_mbit_s": [-1, []],
    "packet_rate_hz": [0],
    "deadline_slots": [0, 2.5, 2000],
    "min_delivery": [-0.1, 80],
    "link": ["down", None],
    "rate": ["5g"],
    "max_rate": [0, 1e200],
    "cqi_thresholds_db": [range(14), range(15, 0, -1), [0] * 15, range(0, 15000, 1000), 3],
    "bandwidth_hz": [0],
    "slot_s": [0, 1e200],
    "placement": ["disc"],
    "inner_radius_m": [0, 101],
    "outer_radius_m": [19, 1e200],
    "shadowing_db": [-1, 100],
    "edge_snr_db": [1000],
    "mean_snr_db": [[10, 1000], []],
    "mobility": ["walk"],
    "min_speed_m_s": [-1, 11],
    "max_speed_m_s": [0.5],
    "fading": ["rician"],
    "doppler_hz": [-1, 1e200],
    "speed_km_h": [-1, 1e200],
    "carrier_hz": [2, None],
    "min_rate": [-1],
    "problem": [dict, "math:pi"],
    "n_cells": [0, 2.5],
    "site_distance_m": [0],
    "power_levels_db": [[], [0, 3]],
    "backhaul_delay_slots": [-1],
    "backhaul_step_db": [-1],
    "trace": [np.zeros(1000), TRACE + np.nan, TRACE + 1j, TRACE[:10], np.ma.masked_equal(TRACE, 0)],
    "trace_mode": ["replay"],
    "trace_period_s": [1],
    "trace_part": ["test", "train"],
    "train_fraction": [1.5],
    "performance": [np.ones((1000, 4)), np.ones((10, 3)), [[1], [1, 2]], {"values": [[1]]}],
    "max_performance": [0, 11],
}


@pytest.mark.parametrize("name", FIELD_NAMES)
def test_every_field_refuses_bad_values_by_name(name):
    for value in [*OUT_OF_RANGE[name], np.nan, np.float64("inf"), "many", True, object()]:
        with pytest.raises(InputError, match=name):
            Scenario(**{name: value})


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"n_users": 3, "min_share": [0.1, 0.1]}, "min_share gives 2, n_users gives 3"),
        ({"trace": TRACE, "mean_snr_db": [1, 2]}, "trace and mean_snr_db"),
        ({"mean_snr_db": 10, "mobility": "random-walk"}, "mean_snr_db.*mobility"),
        ({"doppler_hz": 5, "fading": "none"}, "doppler_hz needs"),
        ({"virtual_users": [[0, 1, 2]], "max_active": 2}, "raise max_active"),
        ({"virtual_users": [[0, 3]], "n_users": 3}, "count from 0"),
        ({"performance": signed_sampler}, "needs max_performance"),
        ({"edge_snr_db": 10, "transmit_power_dbm": 20}, "give one of them"),
        ({"distances_m": [30, 60], "mean_snr_db": 5}, "mean_snr_db and distances_m"),
        ({"distances_m": [30, 600], "mobility": "random-walk"}, r"distances_m\[1\].*20 to 100"),
        ({"power": "fixed", "link": "uplink"}, 'needs link="downlink"'),
        ({"fairness_window": 30}, "try a horizon of 1,020"),
        ({"report_delay_slots": 2, "link": "uplink"}, "proven bound only for link"),
        ({"report_delay_slots": 2, "power": "fixed"}, "proven bound only for power"),
        ({"report_delay_slots": 2, "sic_residual": 0.1}, "proven bound only for sic_residual"),
        ({"report_delay_slots": 2, "performance": TRACE}, "proven bound only for performance"),
        ({"report_delay_slots": 4, "trace": TRACE}, "975 slots after the first reports"),
        ({"min_share": 20}, "for 20%, give 0.2"),
        ({"virtual_users": [[1], [2], [1, 2]]}, "count from 0, not from 1"),
        ({"edge_snr_db": [0, 10]}, "sweep --vary edge_snr_db="),
        ({"horizn": 5}, "did you mean 'horizon'"),
        ({"link": "Uplink"}, "did you mean 'uplink'"),
    ],
)
def test_fields_that_disagree_are_explained(fields, message):
    with pytest.raises(InputError, match=message):
        as_scenario(**fields)


@pytest.mark.parametrize(
    "fields",
    [
        {"n_users": 10**30},
        {"n_users": 1000, "max_active": 500},
        {"n_users": 447},
        {"horizon": 10**13},
        {"min_share": range(10**12)},
        {"virtual_users": range(10**12)},
        {"virtual_users": [[10**9]]},
        {"cqi_thresholds_db": range(10**12)},
    ],
)
def test_oversized_input_is_refused_before_anything_is_allocated(fields):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=next(iter(fields))):
            Scenario(**fields)
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: DiscretePerformance([[1], [2]], [0.5, 0.6]), "sum to 1.1"),
        (lambda: DiscretePerformance([[1], [2]], [1.5, -0.5]), "at least 0"),
        (lambda: DiscretePerformance([[1], [2]], [1]), "2 numbers"),
        (lambda: DiscretePerformance([1, 2], [0.5, 0.5]), "values"),
        (lambda: DiscretePerformance.independent([[1, 2]]), "value: probability"),
        (lambda: DiscretePerformance.independent([{1: 2}, {1: 0.5}]), r"marginals\[0\] sum to 2"),
        (lambda: DiscretePerformance.independent([{0: 0.5, 1: 0.5}] * 60), "sampler"),
    ],
)
def test_bad_distributions_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_the_defaults_are_the_papers_cell():
    scenario = Scenario()
    assert (scenario.n_users, scenario.max_active, scenario.horizon) == (5, 2, 1000)
    assert (scenario.min_share, scenario.max_share) == ((0.2,) * 5, (1,) * 5)
    assert scenario.max_performance == scenario.penalty == 12
    assert repr(scenario) == "Scenario()"


def test_virtual_users_go_by_size_and_then_lexicographically():
    sets = Scenario(n_users=3, max_active=3).virtual_users
    assert sets == ((0,), (1,), (2,), (0, 1), (0, 2), (1, 2), (0, 1, 2))
    assert Scenario(virtual_users=[{1, 0}, [0]]).virtual_users == ((0, 1), (0,))


@pytest.mark.parametrize(
    "fields",
    [
        {"min_share": [0.1] * 3},
        {"max_share": np.ones(3)},
        {"mean_snr_db": (1, 2, 3)},
        {"virtual_users": [[0, 1], [2]]},
        {"trace": np.zeros((1000, 3))},
        {"performance": np.ones((1000, 6))},
        {"performance": np.ones((1000, 7)), "max_active": 3},
        {"performance": {"values": [[1, 2, 3]], "probabilities": [1]}, "max_active": 1},
    ],
)
def test_the_number_of_users_is_inferred(fields):
    assert Scenario(**fields).n_users == 3


@pytest.mark.parametrize(
    ("fields", "largest"),
    [
        ({"max_active": 1}, 6),
        ({"max_active": 3, "max_rate": 4}, 12),
        ({"n_users": 1, "max_active": 4}, 6),
        ({"rate": "lte"}, 11.1094),
        ({"performance": [[1, -7, 3]], "horizon": 1}, 7),
    ],
)
def test_the_scale_and_the_penalty_are_the_largest_value(fields, largest):
    scenario = Scenario(**fields)
    assert scenario.max_performance == scenario.penalty == pytest.approx(largest)


def test_a_sampler_may_have_any_attributes():
    class Bootstrap:
        values = np.ones((50, 4))

        def __call__(self, generator, n_slots):
            return generator.choice(self.values.ravel(), (n_slots, 15))

    assert Scenario(performance=Bootstrap(), max_performance=1).n_users == 5


@pytest.mark.parametrize("replace", [Scenario.replace, dataclasses.replace])
def test_replacing_infers_again_and_keeps_what_was_given(replace):
    assert replace(Scenario(), n_users=8, max_rate=2) == Scenario(n_users=8, max_rate=2)
    given = {"min_share": 0.1, "penalty": 12}
    assert replace(Scenario(**given), n_users=3, max_rate=2) == Scenario(
        n_users=3, max_rate=2, **given
    )


@pytest.mark.parametrize("fields", KINDS.values(), ids=KINDS)
def test_scenarios_are_values(fields):
    scenario = Scenario(horizon=100, **fields)
    twin = pickle.loads(pickle.dumps(scenario))
    assert twin == scenario != scenario.replace(horizon=90)
    assert hash(twin) == hash(scenario)
    with pytest.raises(dataclasses.FrozenInstanceError):
        scenario.horizon = 5


def test_an_array_is_copied():
    trace = TRACE.copy()
    scenario = Scenario(trace=trace)
    trace += 1
    assert scenario == Scenario(trace=TRACE) != Scenario(trace=trace)


@pytest.mark.parametrize("name", SUITE)
def test_suite_names_take_changes(name):
    assert as_scenario(name, horizon=5e3) == Scenario(**SUITE[name] | {"horizon": 5000})
