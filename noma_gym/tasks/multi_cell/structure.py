"""The users and actions of one cell of a network."""

import numpy as np

from noma_gym.envs import Layout, Structure, indices, with_ledger
from noma_gym.scenario import Scenario

VIEW = ("snr", "last_level", "last_served", "shares", "lag", "lead")  # of the central observation


def cell_layout(central: Layout, n_cells: int) -> Layout:
    """One cell's view now, every cell's view as it arrives late, its number, and the clocks."""
    whole = {name: central[name].stop - central[name].start for name in VIEW}
    own = {name: size // n_cells for name, size in whole.items()}
    late = {f"late_{name}": size for name, size in whole.items()}
    clocks = filter(central.has, ("time_left", "episode_left"))
    return Layout.of_sizes(own | late | dict.fromkeys(("cell", *clocks), 1))


def structure(scenario: Scenario, layout: Layout) -> Structure:
    """For one cell's `layout`. Set 0 is silence, and an option is a power level.

    A user's row holds what its cell knows of it now, and then what the others know. The links of
    another cell's user start with those to its own site and to ours.
    """
    n_cells, n, m = scenario.n_cells, scenario.n_users, len(scenario.virtual_users)
    late = indices(layout, "late_snr late_last_served late_shares late_lag late_lead", n_cells, n)
    late = np.dstack([late, indices(layout, "late_last_level", n_cells, 1).repeat(n, axis=1)])
    for cell in range(1, n_cells):
        late[cell, :, [1, n_cells - cell]] = late[cell, :, [n_cells - cell, 1]]
    rows = np.hstack([indices(layout, "snr last_served", n), late[0]])
    by_level = 1 + np.arange(len(scenario.power_levels_db) * m).reshape(-1, m).T
    return Structure(
        sets=((), *scenario.virtual_users),
        actions=np.vstack([0 * by_level[0], by_level]),
        others=late[1:],
        has_masks=True,
        **with_ledger(layout, rows, common="last_level cell"),
    )
