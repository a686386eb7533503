"""The hindsight bound: a linear program that may share out slots, and counts parts of packets.

With x_tj the part of slot t that set j gets, r_tj the bits that j gives the packet's user, s_p the
size of packet p, z_p the part of it that is delivered, and N_i user i's deliverable packets:

    max  sum_p z_p - penalty sum_i v_i          sum_j x_tj <= 1,  x, v >= 0,  0 <= z <= 1
         s_p z_p <= sum over t in p's window, and j, of min(r_tj, s_p) x_tj
         v_i >= min_delivery N_i - sum of user i's z_p           z_p = 0 unless p is deliverable

A user's packets must also share its bits in each slot. They have one deadline, so they can do that
if and only if they can in order of arrival. Cut its time into spans wherever a window opens or
closes. With q_k >= 0 the bits that wait after span k, that takes no variable for a packet's slots:

         q_(k-1) + sum of s_p z_p that arrive in k <= q_k + sum over t in k, and j, of r_tj x_tj
         q_k <= sum of s_p z_p over the packets whose windows hold k and go on

Every schedule is a point of this program with the same value, so none can exceed it.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from noma_gym.bound import Optimum
from noma_gym.scenario import Scenario
from noma_gym.scenario.traffic import fewest_packets
from noma_gym.support import InputError
from noma_gym.tasks.deadlines.arrivals import arrival_rows
from noma_gym.tasks.deadlines.capacity import episode_bits
from noma_gym.tasks.deadlines.lazy_program import solve_lazily

_MAX_COEFFICIENTS = 5_000_000
_FEW_SETS = 32  # with more, it pays to leave each x out until the prices ask for it
_MOST_OFFERED = 1e6  # times what a queue holds; no schedule needs more, and the solver would fail


class _Packets(NamedTuple):
    """By user and then by time. Slots are counted user by user: user x horizon + slot."""

    users: np.ndarray
    starts: np.ndarray
    ends: np.ndarray  # just after each window
    bits: np.ndarray


def _require_solvable(scenario: Scenario, n_packets: np.ndarray) -> None:
    """For (n,) packets of each user."""
    window_slots = n_packets @ scenario.deadline_slots / scenario.n_users
    count = (scenario.horizon + window_slots) * scenario.quotas.members.size
    if count > _MAX_COEFFICIENTS:
        raise InputError(
            f"the bound of this traffic in {scenario.horizon:,} slots has {count:,.0f} or more "
            f"coefficients, and the limit is {_MAX_COEFFICIENTS:,}; lower horizon, "
            "packet_rate_hz, deadline_slots or the number of virtual users"
        )


def solvable_arrivals(scenario: Scenario, key: int) -> np.ndarray:
    """The episode's `arrival_rows`, unless they make too large a program."""
    _require_solvable(scenario, fewest_packets(scenario))  # before anything is drawn
    rows = arrival_rows(scenario, key)
    _require_solvable(scenario, np.bincount(rows[:, 1], minlength=scenario.n_users))
    return rows


def _sums(rows: np.ndarray, n_rows: int, weights: np.ndarray | float = 1.0) -> sparse.csr_array:
    """The matrix that adds entry k of a vector, times its weight, into row `rows[k]`."""
    values = np.broadcast_to(weights, rows.shape)
    return sparse.csr_array((values, (rows, np.arange(len(rows)))), shape=(n_rows, len(rows)))


def _spans(starts: np.ndarray, ends: np.ndarray, width: int) -> sparse.csr_array:
    """Row k has ones from column `starts[k]` up to `ends[k]`."""
    edges = np.r_[0, (ends - starts).cumsum()]
    columns = np.arange(edges[-1]) + np.repeat(starts - edges[:-1], ends - starts)
    return sparse.csr_array((np.ones(len(columns)), columns, edges), shape=(len(starts), width))


def _over(rows: sparse.csr_array, divisors: np.ndarray) -> sparse.csr_array:
    rows = rows.tocsr()
    rows.data /= np.repeat(divisors, np.diff(rows.indptr))
    return rows


def _useful_columns(
    members: np.ndarray, bits: np.ndarray, alone_bits: np.ndarray, waiting: np.ndarray
) -> tuple[np.ndarray, sparse.csr_array]:
    """The slot of each x that could matter, and r as a matrix from users' slots to those x.

    One x with a user's `alone_bits` stands for all sets in which only it has anything to receive.
    """
    alone, horizon = (alone_bits * waiting).T.ravel(), len(bits)
    places = np.flatnonzero(alone)
    bits = bits * np.pad(waiting, ((0, 0), (0, 1)))[:, members]
    slots, groups = np.nonzero(np.count_nonzero(bits, axis=2) > 1)
    columns, member = np.nonzero(offers := bits[slots, groups])
    rows = members[groups[columns], member] * np.int64(horizon) + slots[columns]
    shared = sparse.csr_array((offers[columns, member], (rows, columns)), (len(alone), len(slots)))
    rates = sparse.hstack([_sums(places, len(alone), alone[places]), shared], "csr", np.float64)
    return np.r_[places % horizon, slots], rates


def _queue_rows(
    packets: _Packets, overlaps: np.ndarray, rates: sparse.csr_array
) -> tuple[list[sparse.csr_array], list[sparse.csr_array | None]]:
    """The two rows of each span, over z, x and q.

    Rows and each q are in units of the most bits that they can hold. With one unit for all, the
    solver's tolerances give too low a bound where sizes differ by a factor of a million.
    """
    starts, ends = packets.starts[overlaps], packets.ends[overlaps]
    edges = np.union1d(starts, ends)
    first, last, count = edges.searchsorted(starts), edges.searchsorted(ends) - 1, len(edges)
    sent = _sums(np.flatnonzero(overlaps), len(overlaps), packets.bits[overlaps] * 1.0).T
    arriving, going_on = _sums(first, count) @ sent, _spans(first, last, count).T @ sent
    most = going_on.sum(axis=1)
    kept = np.flatnonzero(most)  # after the other spans, nothing can wait
    used, due = np.union1d(kept, last), np.intersect1d(kept, last)
    after, before = _sums(kept, count, most[kept]), _sums(kept + 1, count, most[kept])
    offered = _spans(edges[used], edges[used + 1], rates.shape[0]) @ rates
    held = (arriving.sum(axis=1) + before.sum(axis=1))[used]
    flows = [_over(each, held) for each in (arriving[used], -offered, (before - after)[used])]
    flows[1] = flows[1].maximum(-_MOST_OFFERED)
    return flows, [_over(-going_on[due], most[due]), None, _over(after[due], most[due])]


def _solve(scenario: Scenario, packets: _Packets, bits: np.ndarray, alone: np.ndarray) -> Optimum:
    (users, starts, ends, sizes), n, horizon = packets, scenario.n_users, scenario.horizon
    windows = _spans(starts, ends, n * horizon)
    waiting = windows.sum(axis=0).reshape(n, horizon).T > 0
    slots, rates = _useful_columns(scenario.quotas.members, bits, alone, waiting)
    is_behind = starts[1:] < ends[:-1]
    overlaps = np.r_[False, is_behind] | np.r_[is_behind, False]
    flows, deadlines = _queue_rows(packets, overlaps, rates)

    blocks = [  # over v, z, x and q
        [-sparse.identity(n), -_sums(users, n), None, None],
        [None, None, _sums(slots, horizon), None],
        [None, *flows],
        [None, sparse.identity(len(sizes)), -_over(windows @ rates, sizes).minimum(1), None],
        [None, *deadlines],
    ]
    matrix = sparse.csr_array(sparse.bmat(blocks))
    floors = np.bincount(users, minlength=n) * scenario.min_delivery
    limits = np.r_[-floors, np.ones(horizon), np.zeros(matrix.shape[0] - n - horizon)]
    # The rows imply that no x or q exceeds 1, but told so the dual simplex takes longer steps.
    costs, most = np.zeros(matrix.shape[1]), np.ones(matrix.shape[1])
    costs[:n], costs[n : n + len(sizes)], most[:n] = scenario.penalty, -1, len(sizes) + 1
    # Where packets overlap, the flows leave few of their other rows to bind.
    needed_rows = np.r_[np.ones(n + horizon + flows[0].shape[0]), ~overlaps].nonzero()[0]
    groups = np.full(len(costs), -1)
    if len(scenario.virtual_users) > _FEW_SETS:
        groups[n + len(sizes) :][: len(slots)] = slots
    value, prices = solve_lazily(costs, most, matrix, limits, needed_rows, groups)
    return Optimum(-value / horizon, np.abs(prices[:n]))


def hindsight_bound(scenario: Scenario, key: int) -> Optimum:
    """In packets a slot. Its `thresholds` are the prices of the users' floors."""
    slots, users, sizes = solvable_arrivals(scenario, key).T
    starts = users * scenario.horizon + slots
    packets = _Packets(users, starts, starts + np.array(scenario.deadline_slots)[users], sizes)
    bits, alone_bits = episode_bits(scenario, key)
    offered = np.r_[0, alone_bits.T.cumsum(dtype=np.int64)]
    is_deliverable = offered[packets.ends] - offered[starts] >= sizes
    if not is_deliverable.any():
        return Optimum(0.0, np.zeros(scenario.n_users))
    return _solve(scenario, _Packets(*(each[is_deliverable] for each in packets)), bits, alone_bits)
