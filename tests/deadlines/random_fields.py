"""Small legal scenarios that cover the task's options."""

import numpy as np

from noma_gym import Traffic


def draw_fields(generator):
    def one_of(*choices):
        return choices[generator.integers(len(choices))]

    n, horizon = one_of(1, 2, 3, 4), int(generator.integers(8, 41))
    fields = {
        "n_users": n,
        "max_active": one_of(1, 2, 2, 3),
        "horizon": horizon,
        "deadline_slots": one_of(1, 4, 8, generator.integers(1, 9, n).tolist()),
        "min_delivery": one_of(0, 0.8, 1, generator.random(n).tolist()),
        "penalty": one_of(0, 0.5, 2),
    }
    fields |= one_of(
        {},
        {"rate": "lte"},
        {"max_rate": None},
        {"link": "uplink"},
        {"sic_residual": 0.05},
        {"power": "fixed"},
        {"power": "fractional"},
    )
    fields |= one_of(
        {},
        {"doppler_hz": 40},
        {"mean_snr_db": generator.uniform(-10, 30, n).tolist()},
        {"trace": generator.normal(12, 8, (60, n))},
    )
    if n > 2 and generator.random() < 0.4:  # user 1 is never alone, and any user 3 never served
        fields |= {"virtual_users": [[0], [2], [0, 1], [1, 2]], "max_active": 2}
    count = int(generator.integers(1, 60))
    users, bits = generator.integers(n, size=count), generator.integers(1, 120_000, count)
    times_s = np.r_[generator.uniform(0, 0.1, count - 1), 0.1]
    users[0] = n - 1
    load = {
        "packet_rate_hz": one_of(60, 300, 2500, generator.uniform(50, 900, n).tolist()),
        "traffic_mbit_s": one_of(3, 15, [0, 20, 5, 40][-n:], [0, 20, 5, 40][:n]),
    }
    return fields | one_of(
        {"traffic": "xr"} | load,
        {"traffic": "poisson"} | load,
        {"traffic": np.column_stack([generator.integers(horizon, size=count), users, bits])},
        {"traffic": Traffic(np.column_stack([times_s, users * one_of(0, 1), bits]))},
    )
