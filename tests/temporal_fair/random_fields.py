"""Small random scenarios of the paper's task."""

import numpy as np

from noma_gym import DiscretePerformance
from random_play import draw_cell, draw_channel, pick

OPTIONS = {
    "tbs-fixed": {"thresholds": 0.5},
    "tbs-oracle": {"sample_slots": 100},
    "dp-oracle": {"sample_slots": 20},
}


def draw_fields(generator):
    fields = draw_cell(generator)
    if "virtual_users" in fields and generator.random() < 0.4:
        values = generator.uniform(-1, 5, (100, len(fields["virtual_users"])))
        distribution = DiscretePerformance(values[:3], np.full(3, 1 / 3))
        return fields | {"performance": pick(generator, values, distribution)}
    radio = pick(
        generator,
        {},
        {"link": pick(generator, "uplink", "downlink-paper")},
        {"power": pick(generator, "fixed", "fractional")},
        {"sic_residual": 0.05},
    )
    return fields | draw_channel(generator, fields["n_users"]) | radio
