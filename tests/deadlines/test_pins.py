import gzip
import json
import pickle
from pathlib import Path

import pytest

from deadlines.pins import SCENARIOS, bound, episode_digests, half_played, play_on

STORED = Path(__file__).parent / "stored"
PINS = json.loads((STORED / "pins.json").read_text())


@pytest.mark.parametrize("name", SCENARIOS)
def test_seeded_episodes_are_the_released_ones(name):
    assert episode_digests(name) == PINS["episodes"][name]


@pytest.mark.parametrize("name", SCENARIOS)
def test_bounds_are_the_released_ones(name):
    assert bound(name) == pytest.approx(PINS["bounds"][name], abs=1e-8)


def test_a_pickled_vector_env_continues():
    stored = pickle.loads(gzip.decompress((STORED / "envs.pickle.gz").read_bytes()))
    again = pickle.loads(pickle.dumps(half_played()))
    assert play_on(stored, 70) == play_on(again, 70) == play_on(half_played(), 70)
