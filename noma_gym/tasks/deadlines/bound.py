"""The hindsight bound: a linear program that may share out slots, and counts parts of packets.

With x_tj the part of slot t that set j gets, r_tj the bits that j gives the packet's user, s_p the
size of packet p, z_p the part of it that is delivered, and N_i user i's deliverable packets:

    max  sum_p z_p - penalty sum_i v_i          sum_j x_tj <= 1,  x, v >= 0,  0 <= z <= 1
         s_p z_p <= sum over t in p's window, and j, of min(r_tj, s_p) x_tj
         v_i >= min_delivery N_i - sum of user i's z_p           z_p = 0 unless p is deliverable

A user's packets must also share its bits in each slot. They have one deadline, so they can do that
if and only if they can in order of arrival. With q_p >= 0 the bits that wait ahead of p when it
arrives, and o the packet before it, that takes two rows and no variable for each slot:

         q_p + s_p z_p <= sum over t in p's window, and j, of r_tj x_tj
         q_o + s_o z_o <= q_p + sum over t from o's arrival until p's, and j, of r_tj x_tj

Every schedule is a point of this program with the same value, so none can exceed it.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from noma_gym.bound import Optimum
from noma_gym.numerics import Program
from noma_gym.scenario import Scenario
from noma_gym.support import InputError
from noma_gym.tasks.deadlines.arrivals import arrival_rows
from noma_gym.tasks.deadlines.capacity import episode_bits

_MAX_COEFFICIENTS = 5_000_000


class _Packets(NamedTuple):
    """By user and then by time. Slots are counted user by user: user x horizon + slot."""

    users: np.ndarray
    starts: np.ndarray
    ends: np.ndarray  # just after each window
    bits: np.ndarray


def _packets(scenario: Scenario, key: int) -> _Packets:
    slots, users, bits = arrival_rows(scenario, key).T
    starts = users * scenario.horizon + slots
    return _Packets(users, starts, starts + np.array(scenario.deadline_slots)[users], bits)


def _require_solvable(scenario: Scenario, packets: _Packets) -> None:
    seats = scenario.quotas.members.size
    count = (scenario.horizon + (packets.ends - packets.starts).sum() / scenario.n_users) * seats
    if count > _MAX_COEFFICIENTS:
        raise InputError(
            f"the bound of {len(packets.bits):,} packets in {scenario.horizon:,} slots has about "
            f"{count:,.0f} coefficients, and the limit is {_MAX_COEFFICIENTS:,}; lower horizon, "
            "packet_rate_hz, deadline_slots or the number of virtual users"
        )


def _useful_columns(
    members: np.ndarray, bits: np.ndarray, waiting: np.ndarray
) -> tuple[np.ndarray, sparse.csr_array]:
    """The slot of each x that could matter, and r as a matrix from users' slots to those x.

    Of the sets in which one member alone has anything to receive, only its best can matter.
    """
    n = waiting.shape[1]
    bits = bits * np.pad(waiting, ((0, 0), (0, 1)))[:, members]
    n_receiving = np.count_nonzero(bits, axis=2)
    useful = n_receiving > 1
    slots, groups, seats = np.nonzero(bits * (n_receiving == 1)[..., None])
    best_first = np.argsort(-bits[slots, groups, seats], kind="stable")
    owners = (slots * n + members[groups, seats])[best_first]
    best = best_first[np.unique(owners, return_index=True)[1]]
    useful[slots[best], groups[best]] = True

    slots, groups = np.nonzero(useful)
    columns, seats = np.nonzero(bits[slots, groups])
    places = (members[groups[columns], seats] * np.int64(len(bits)) + slots[columns], columns)
    values = bits[slots[columns], groups[columns], seats].astype(np.float64)
    return slots, sparse.csr_array((values, places), shape=(waiting.size, len(slots)))


def _sums(rows: np.ndarray, n_rows: int, weights: np.ndarray | float = 1.0) -> sparse.csr_array:
    """The matrix that adds entry k of a vector, times its weight, into row `rows[k]`."""
    values = np.broadcast_to(weights, rows.shape)
    return sparse.csr_array((values, (rows, np.arange(len(rows)))), shape=(n_rows, len(rows)))


def _spans(starts: np.ndarray, ends: np.ndarray, width: int) -> sparse.csr_array:
    """Row k has ones from column `starts[k]` up to `ends[k]`."""
    edges = np.r_[0, (ends - starts).cumsum()]
    columns = np.arange(edges[-1]) + np.repeat(starts - edges[:-1], ends - starts)
    return sparse.csr_array((np.ones(len(columns)), columns, edges), shape=(len(starts), width))


def _in_packets(bits: sparse.csr_array, sizes: np.ndarray) -> sparse.csr_array:
    """Each row over its packet's size, which keeps the coefficients near 1."""
    bits.data /= np.repeat(sizes, np.diff(bits.indptr))
    return bits


def _constraints(
    scenario: Scenario, packets: _Packets, bits: np.ndarray
) -> tuple[sparse.csr_array, np.ndarray]:
    """The rows of the slots, the floors and the packets, over the columns v, z, x and q."""
    (users, starts, ends, sizes), n, horizon = packets, scenario.n_users, scenario.horizon
    windows = _spans(starts, ends, n * horizon)
    waiting = windows.sum(axis=0).reshape(n, horizon).T > 0
    slots, rates = _useful_columns(scenario.quotas.members, bits, waiting)
    offers = _in_packets(windows @ rates, sizes)

    behind = 1 + np.flatnonzero(starts[1:] < ends[:-1])  # only these can have a q above 0
    drained = _spans(starts[behind - 1], starts[behind], n * horizon) @ rates
    own = _sums(behind, len(sizes)).T
    ahead = _sums(behind - 1, len(sizes), sizes[behind - 1] / sizes[behind]).T
    q = sparse.identity(len(behind))
    blocks = [
        [None, None, _sums(slots, horizon), None],
        [-sparse.identity(n), -_sums(users, n), None, None],
        [None, sparse.identity(len(sizes)), -offers.minimum(1), None],
        [None, own, -offers[behind], q],
        [None, ahead, -_in_packets(drained, sizes[behind]), ahead @ own.T - q],
    ]
    floors = np.bincount(users, minlength=n) * scenario.min_delivery
    limits = np.r_[np.ones(horizon), -floors, np.zeros(len(sizes) + 2 * len(behind))]
    return sparse.bmat(blocks, format="csr"), limits


def hindsight_bound(scenario: Scenario, key: int) -> Optimum:
    """In packets a slot. Its `thresholds` are the prices of the users' floors."""
    n, horizon, packets = scenario.n_users, scenario.horizon, _packets(scenario, key)
    _require_solvable(scenario, packets)
    bits, alone_bits = episode_bits(scenario, key)
    offered = np.r_[0, alone_bits.T.cumsum(dtype=np.int64)]
    is_deliverable = offered[packets.ends] - offered[packets.starts] >= packets.bits
    if not (count := int(is_deliverable.sum())):
        return Optimum(0.0, np.zeros(n))
    packets = _Packets(*(each[is_deliverable] for each in packets))
    matrix, limits = _constraints(scenario, packets, bits)

    costs, most = np.zeros(matrix.shape[1]), np.full(matrix.shape[1], np.inf)
    costs[:n], costs[n : n + count], most[n : n + count] = scenario.penalty, -1, 1
    program = Program()
    program.addVars(len(costs), np.zeros(len(costs)), most)
    program.changeColsCost(len(costs), np.arange(len(costs)), costs)
    rows = (matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    program.addRows(len(limits), np.full(len(limits), -np.inf), limits, *rows)
    value = -program.solve()
    return Optimum(value / horizon, np.abs(program.solution()[1][horizon : horizon + n]))
