"""The users and actions of the paper's task."""

from noma_gym.envs import Layout, Structure, indices, rows_alone, with_ledger
from noma_gym.scenario import Scenario


def structure(scenario: Scenario, layout: Layout) -> Structure:
    """A member's row is its set's value. A user's starts with its value alone, if all have one."""
    sets = scenario.virtual_users
    values = indices(layout, "performance", len(sets), 1).repeat(max(map(len, sets)), axis=1)
    rows = rows_alone(sets, values, scenario.n_users)
    return Structure(sets=sets, members=values, has_masks=True, **with_ledger(layout, rows))
