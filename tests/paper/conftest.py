import numpy as np
import pytest


@pytest.fixture
def random_cell():
    """Draws up to `most_sets` distinct virtual users, which may leave some users out."""

    def draw(rng, n_users, most_sets):
        rows = rng.random((most_sets, n_users)) < rng.uniform(0.2, 0.6)
        rows[np.arange(most_sets), rng.integers(n_users, size=most_sets)] = True
        return list(dict.fromkeys(tuple(np.flatnonzero(row).tolist()) for row in rows))

    return draw
