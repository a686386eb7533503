"""The users and actions of a problem."""

import numpy as np

from noma_gym.envs import Layout, Structure, indices, with_ledger
from noma_gym.scenario import Scenario, playable
from noma_gym.tasks.own_problem.base import checked_action_space, writes_own
from noma_gym.tasks.own_problem.channel import slot_shape
from noma_gym.tasks.own_problem.outcome import mistake


def structure(scenario: Scenario, layout: Layout) -> Structure:
    """The problem's own, checked, or the plain one where that is sure to describe it."""
    problem, n = playable(scenario.problem), scenario.n_users
    lists_users = slot_shape(scenario)[-1:] == (n,)
    rows = indices(layout, "channel").reshape(-1, n).T if lists_users else np.zeros((n, 0), int)
    fields = with_ledger(layout, rows, common="" if lists_users else "channel")
    plain = Structure(sets=scenario.virtual_users, **fields)
    if writes_own(problem, "structure"):
        return _checked(problem.structure(scenario, plain), scenario, layout.size)
    if writes_own(problem, "action_space") or not lists_users:
        why = "actions are its own" if lists_users else "channel's last axis is not the users"
        fix = "write structure(self, scenario, plain), or use a learner that needs none, like ppo"
        raise mistake(scenario, "structure", f"is missing, and this problem's {why}; {fix}")
    return plain


def _checked(given: object, scenario: Scenario, size: int) -> Structure:
    def require(holds: bool | np.bool_, what: str) -> None:
        if not holds:
            raise mistake(scenario, "structure", f"must return {what}")

    require(isinstance(given, Structure), f"a noma_gym.Structure, not {given!r:.60}")
    assert isinstance(given, Structure)
    for name, ndim in {"users": 2, "members": 3, "common": 1, "shares": 1, "ledger": 1}.items():
        places = getattr(given, name)
        fits = isinstance(places, np.ndarray) and places.ndim == ndim and places.dtype.kind == "i"
        what = f"{name} as an array of {ndim} axes, with indices into the observation of {size}"
        require(fits and np.isin(places, range(size)).all(), what)
    n, m = scenario.n_users, len(given.sets)
    require(len(given.users) == n and len(given.shares) in (0, n), f"rows for all {n} users")
    require(not np.size(given.traits) or np.shape(given.traits)[:-1] == (n,), "traits (n_users, k)")
    require(not len(given.others), "no others, since a problem has one agent")
    users = [user for each in given.sets for user in each]
    require(len(users) > 0 and np.isin(users, range(n)).all(), f"sets of users from 0 to {n - 1}")
    require(len(given.members) in (0, m), f"members for each of its {m} sets")
    is_table = given.actions is None or (np.ndim(given.actions), len(given.actions)) == (2, m)
    require(is_table, f"actions of shape ({m} sets, options)")
    space = checked_action_space(scenario.problem, scenario)
    last_options = np.array([len(given.options(len(each))) - 1 for each in given.sets])
    for options in (0 * last_options, last_options):
        for action in given.action(np.arange(m), options):
            require(
                space.contains(np.asarray(action, space.dtype)), f"actions of {space}: {action}"
            )
    return given
