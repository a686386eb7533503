"""Small random networks, for the property test of every task."""


def draw_fields(generator):
    def pick(*options):
        return options[generator.integers(len(options))]

    n_users = pick(1, 2, 3)
    fields = {
        "n_users": n_users,
        "max_active": pick(1, 2, 3),
        "horizon": 24,
        "fairness_window": pick(None, None, 8),
        "min_share": pick(0.0, 0.2, 1 / n_users),
        "max_share": pick(1.0, 1.0, 0.6),
        "power_levels_db": pick([0], [-10, 0], [-13, -6, -3]),
        "backhaul_delay_slots": pick(0, 1, 5, 30),
        "backhaul_step_db": pick(0, 1, 7),
    }
    if n_users == 3 and pick(True, False):
        fields |= {"virtual_users": [[0], [1], [2], [0, 2]], "max_active": None}
    n_cells = pick(1, 2, 3)
    network_db = generator.uniform(-20, 50, (n_cells, n_users, n_cells))
    fields |= pick({"n_cells": 3}, {"n_cells": 4, "edge_snr_db": 30}, {"mean_snr_db": network_db})
    fields |= pick({}, {"doppler_hz": 30}, {"doppler_hz": 5, "rician_k_db": 6}, {"fading": "none"})
    return fields | pick({}, {}, {"rate": "lte"}, {"max_rate": None}, {"penalty": 1.0})
