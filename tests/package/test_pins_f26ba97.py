import json
from pathlib import Path

import pytest

from noma_gym import Scenario
from package.pins_f26ba97 import (
    SCENARIOS,
    best_value,
    episode_digests,
    predicted,
    simulated,
)

PINS = json.loads((Path(__file__).parent / "stored/f26ba97/pins.json").read_text())


@pytest.mark.parametrize("name", PINS["episodes"])
def test_seeded_episodes_are_the_released_ones(name):
    assert episode_digests(name) == PINS["episodes"][name]


@pytest.mark.parametrize("name", PINS["optima"])
def test_optima_are_the_released_ones(name):
    scale = Scenario(**SCENARIOS[name]).max_performance
    assert best_value(name) == pytest.approx(PINS["optima"][name], abs=2e-9 * scale)


@pytest.mark.parametrize("case", PINS["simulated"])
def test_schedulers_decide_as_released(case):
    found, pinned = simulated(case), dict(PINS["simulated"][case])
    assert found.pop("first_user_rate") == pytest.approx(pinned.pop("first_user_rate"), rel=1e-12)
    assert found == pinned


@pytest.mark.parametrize("case", PINS["predicted"])
def test_schedulers_predict_as_released(case):
    assert predicted(case) == PINS["predicted"][case]
