"""Small random scenarios of power control."""

import numpy as np


def draw_fields(generator):
    n, window = int(generator.integers(1, 6)), int(generator.choice([1, 5, 20]))
    fields = {
        "n_users": n,
        "max_active": int(generator.integers(1, n + 2)),
        "min_rate": generator.choice([0, 0.1, 1, 2], generator.choice([1, n])).tolist(),
        "max_rate": generator.choice([2, 6, None]),
        "min_share": float(generator.choice([0, 0.5, 1]) / n),
        "max_share": 1 if n == 1 else float(generator.choice([0.6, 1])),
        "fairness_window": window,
        "horizon": window * int(generator.integers(1, 3)),
        "penalty": generator.choice([0, 1, 50, None]),
    }
    if len(fields["min_rate"]) == 1:
        fields["min_rate"] = fields["min_rate"][0]
    channels = [
        {},
        {"doppler_hz": 20, "mobility": "random-walk"},
        {"mean_snr_db": generator.choice([-200, -20, 0, 10, 10, 80, 200], n).tolist()},
        {"mean_snr_db": generator.choice([0, 10, 10, 20], n).tolist(), "fading": "none"},
        {"trace": np.round(generator.normal(10, 8, (200, n))), "trace_mode": "replay"},
    ]
    return fields | channels[generator.integers(len(channels))]
