"""Virtual users: the sets of users that can share a slot (the paper's Definition 1)."""

import math
from collections import Counter
from collections.abc import Set
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np

from noma_gym.support import MAX_USERS, MAX_VIRTUAL_USERS, InputError, checks

VirtualUsers: TypeAlias = tuple[tuple[int, ...], ...]


def count_sets(n_users: int, max_active: int) -> int:
    return sum(math.comb(n_users, size) for size in range(1, max_active + 1))


def all_sets(n_users: int, max_active: int) -> VirtualUsers:
    """Every set of 1 to `max_active` users, by size and then lexicographic."""
    if count_sets(n_users, max_active) > MAX_VIRTUAL_USERS:
        raise InputError(
            f"n_users={n_users} with max_active={max_active} gives more than "
            f"{MAX_VIRTUAL_USERS:,} virtual users; lower one of them, or list virtual_users"
        )
    sizes = range(1, max_active + 1)
    return tuple(group for size in sizes for group in combinations(range(n_users), size))


def checked_sets(given: Any) -> VirtualUsers:
    """An explicit list in its own order, each set sorted."""
    if not checks.is_sequence(given) or not 1 <= len(given) <= MAX_VIRTUAL_USERS:
        raise InputError(
            f"virtual_users must list 1 to {MAX_VIRTUAL_USERS:,} sets, such as [[0], [1], [0, 1]]"
        )
    sets = []
    for index, group in enumerate(given):
        name = f"virtual_users[{index}]"
        if not (checks.is_sequence(group) or isinstance(group, Set)) or len(group) == 0:
            raise InputError(f"{name} must list one or more users, as in [0, 1], not {group!r:.60}")
        users = sorted(checks.whole(f"a user in {name}", u, 0, MAX_USERS - 1) for u in group)
        if len(set(users)) < len(users):
            raise InputError(f"{name} names a user twice: {users}")
        sets.append(tuple(users))
    commonest, times = Counter(sets).most_common(1)[0]
    if times > 1:
        raise InputError(f"virtual_users lists {list(commonest)} {times} times; keep one")
    return tuple(sets)


def with_subsets(virtual_users: VirtualUsers) -> VirtualUsers:
    """The listed sets, followed by their other non-empty subsets."""
    found = dict.fromkeys(virtual_users)
    for group in virtual_users:
        for size in range(1, len(group)):
            found |= dict.fromkeys(combinations(group, size))
            if len(found) > MAX_VIRTUAL_USERS:
                raise InputError(
                    f"late reports can leave any subset of a virtual user served, and there are "
                    f"over {MAX_VIRTUAL_USERS:,} of those; list smaller virtual_users"
                )
    return tuple(found)


def users_named(virtual_users: VirtualUsers) -> int:
    return 1 + max(map(max, virtual_users))


def has_all_sets(virtual_users: VirtualUsers, n_users: int) -> bool:
    """Whether the cell is homogeneous: any users can be served together, up to some number."""
    return len(virtual_users) == count_sets(n_users, max(map(len, virtual_users)))


def member_table(virtual_users: VirtualUsers, n_users: int) -> np.ndarray:
    """(m, largest set) user indices. Short rows are padded with `n_users`, which is nobody."""
    width = max(map(len, virtual_users))
    rows = [group + (n_users,) * (width - len(group)) for group in virtual_users]
    return np.array(rows, dtype=np.uint32)


def membership_matrix(virtual_users: VirtualUsers, n_users: int) -> np.ndarray:
    """(m, n) with 1 where virtual user j holds user i."""
    members, matrix = member_table(virtual_users, n_users), np.zeros((len(virtual_users), n_users))
    groups, places = np.nonzero(members < n_users)
    matrix[groups, members[groups, places]] = 1
    return matrix
