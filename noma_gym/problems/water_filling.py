"""Sets and powers on sub-channels with one budget, found by putting a price on power.

Power is in units of an even split, so the budget is K. Sort a set's members strongest first, with
noises N_i = 1 / SNR_i, and let X_i = 2^(R_i + R_(i+1) + ...). The rates R then take a power of

    sum_i (N_i - N_(i-1)) (X_i - 1),    with N_0 = 0.

Where power has a price, the best rates follow from the water level 1 / (price ln 2), from the
weakest member up: X_i is the level times that member's gain, as far as its least rate and the cap
allow. The gains do not depend on the price. docs/sub-channels.md has the proof.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from noma_gym.fairness import count_sets
from noma_gym.numerics import compiled_in_place, copy_into, inlined

_LN2 = math.log(2)
_TOP_LEVEL = 1e40  # stands for power that is free
_ROUNDING = 1e-10  # by which a plan may exceed the budget, so that none is lost to rounding
_GAP = 1e-7  # relative; a search that stops sooner still gives an upper bound
_MAX_STEPS = 200
_TRACE_OF_POWER = 1e-30  # serves a member whose least rate is 0, and disturbs nobody

# A set is its weakest member, with a link to the set of the others.
_SET = np.dtype(
    [
        ("size", np.int32),
        ("others", np.int32),  # the index of that set
        ("user", np.int32),
        ("rank", np.int32),  # of the user's SNR on this sub-channel, from 0 for the highest
        ("noise", np.float64),  # N_i
        ("step", np.float64),  # N_i - N_(i-1)
        ("gain", np.float64),
        ("log_gain", np.float64),
        ("bonus", np.float64),  # the sum of all members' thresholds
        ("top_level", np.float64),  # where it takes the whole budget; infinite until it is needed
    ]
)


class Cell(NamedTuple):
    """What is the same in every slot."""

    least_rates: np.ndarray  # (n,) bps/Hz
    least_ratios: np.ndarray  # (n,) 2 to the power of those
    max_rate: float  # finite, and not below any least rate
    max_ratio: float
    max_active: int
    power_price: float


class _Slot(NamedTuple):
    cell: Cell
    weights: np.ndarray  # (n,)
    sets: np.ndarray  # of _SET: those worth trying, one sub-channel after the other
    starts: np.ndarray  # (K + 1,) where each sub-channel's sets start, with the empty one


class _Plan(NamedTuple):
    """The sub-channels' best sets at one price, as sums over the sub-channels."""

    price: float
    value: float  # weighted rates and thresholds
    power: float


@inlined
def _fill(slot: _Slot, index: int, level: float, log_level: float) -> tuple[float, float, float]:
    """A set's value and power at a water level, and the power's derivative by the level."""
    cell, member = slot.cell, slot.sets[index]
    value, power, slope = member["bonus"], 0.0, 0.0
    ratio, total_rate, ratio_slope = 1.0, 0.0, 0.0  # X, its logarithm and its derivative
    for _ in range(member["size"]):
        user, wanted = member["user"], member["gain"] * level
        rate = member["log_gain"] + log_level - total_rate
        rate = min(max(rate, cell.least_rates[user]), cell.max_rate)
        held = min(max(wanted, ratio * cell.least_ratios[user]), ratio * cell.max_ratio)
        ratio_slope = member["gain"] if held == wanted else ratio_slope * held / ratio
        ratio, total_rate = held, total_rate + rate
        value += slot.weights[user] * rate
        power += member["step"] * (ratio - 1)
        slope += member["step"] * ratio_slope
        member = slot.sets[member["others"]]
    return value, power, slope


@inlined
def _gain(slot: _Slot, index: int) -> float:
    """The weakest member's X over the level. A stronger one that is held at a limit moves along."""
    member = slot.sets[index]
    weight, cost, ratio = slot.weights[member["user"]], member["step"], 1.0
    for _ in range(member["size"] - 1):
        member = slot.sets[member["others"]]
        offered, wanted = (weight - slot.weights[member["user"]]) * ratio, member["gain"] * cost
        if offered * slot.cell.max_ratio <= wanted:
            ratio *= slot.cell.max_ratio
        elif offered * slot.cell.least_ratios[member["user"]] > wanted:
            ratio *= slot.cell.least_ratios[member["user"]]
        else:
            return (weight - slot.weights[member["user"]]) / cost
        cost += member["step"] * ratio
    return weight / cost


@inlined
def _replaces(slot: _Slot, thresholds: np.ndarray, stronger: int, user: int) -> bool:
    """Whether any set does as well with `stronger` in the place of `user`."""
    return (
        (thresholds[stronger] >= thresholds[user])
        & (slot.weights[stronger] >= slot.weights[user])
        & (slot.cell.least_rates[stronger] <= slot.cell.least_rates[user])
    )


@inlined
def _list_sets(
    slot: _Slot, k: int, snr: np.ndarray, thresholds: np.ndarray, work: np.ndarray
) -> None:
    """List the sets of sub-channel k that the budget can serve, and no swap of a user improves."""
    sets, users, n_better = slot.sets, work[0], work[1]
    for user in range(len(snr)):  # of equal SNRs, the first user's counts as higher
        rank = better = 0
        for other in range(len(snr)):
            is_stronger = (snr[other] > snr[user]) | ((snr[other] == snr[user]) & (other < user))
            rank += is_stronger
            better += is_stronger & _replaces(slot, thresholds, other, user)
        users[rank], n_better[rank] = user, better
    index, end, budget = slot.starts[k], slot.starts[k] + 1, len(slot.starts) - 1
    empty = sets[index]
    empty["size"], empty["rank"], empty["noise"], empty["bonus"] = 0, -1, 0, 0
    while index < end and sets[index]["size"] < slot.cell.max_active:
        others = sets[index]
        for rank in range(others["rank"] + 1, len(snr)):
            user, left_out, member = users[rank], n_better[rank], others
            for _ in range(others["size"]):
                left_out -= _replaces(slot, thresholds, member["user"], user)
                member = sets[member["others"]]
            if left_out:
                continue
            new = sets[end]
            new["size"], new["others"] = others["size"] + 1, index
            new["user"], new["rank"], new["top_level"] = user, rank, np.inf
            new["noise"], new["step"] = 1 / snr[user], 1 / snr[user] - others["noise"]
            new["bonus"], new["gain"] = others["bonus"] + thresholds[user], _gain(slot, end)
            if _fill(slot, end, 0.0, 0.0)[1] <= budget * (1 + _ROUNDING):
                new["log_gain"] = np.log2(new["gain"])
                end += 1
        index += 1
    slot.starts[k + 1] = end


@inlined
def _highest_level(slot: _Slot) -> float:
    return 1 / max(_LN2 * slot.cell.power_price, 1 / _TOP_LEVEL)


@inlined
def _power(slot: _Slot, chosen: np.ndarray, level: float) -> tuple[float, float]:
    power = slope = 0.0
    for index in chosen:
        _, own_power, own_slope = _fill(slot, index, level, 0.0)
        power, slope = power + own_power, slope + own_slope
    return power, slope


@inlined
def _pour(slot: _Slot, chosen: np.ndarray, level: float) -> float:
    """The highest level at which the `chosen` sets keep to the budget, or 0 if there is none.

    Power is piecewise linear in the level, so Newton's method, from `level`, ends exactly.
    """
    budget, low, high = len(slot.starts) - 1, 1 / _TOP_LEVEL**2, _highest_level(slot)
    if _power(slot, chosen, high)[0] <= budget:
        return high
    if _power(slot, chosen, 0.0)[0] > budget * (1 + _ROUNDING):
        return 0.0
    level = min(level, high)
    for _ in range(_MAX_STEPS):
        power, slope = _power(slot, chosen, level)
        if abs(power - budget) <= budget * _ROUNDING:
            return level
        low, high = (low, level) if power > budget else (level, high)
        newton = level + (budget - power) / slope
        halved = min(max(math.sqrt(low * high), level / 8), level * 8)
        level = newton if low < newton < high else halved
    return low


@inlined
def _choose(slot: _Slot, price: float, start: float, chosen: np.ndarray) -> _Plan:
    """Put each sub-channel's best set at `price` into `chosen`. No set takes over the budget."""
    level, budget = 1 / (_LN2 * price), len(chosen)
    log_level, total_value, total_power = np.log2(level), 0.0, 0.0
    for k in range(len(chosen)):
        best, best_value, best_power = slot.starts[k], 0.0, 0.0
        for index in range(slot.starts[k] + 1, slot.starts[k + 1]):
            value, power, _ = _fill(slot, index, level, log_level)
            if power > budget and value - price * power > best_value - price * best_power:
                if slot.sets[index]["top_level"] == np.inf:
                    chosen[k] = index
                    slot.sets[index]["top_level"] = _pour(slot, chosen[k : k + 1], start)
                # A higher price holds it to the budget. Crediting the rest keeps this a bound.
                top = min(level, slot.sets[index]["top_level"])
                value, power, _ = _fill(slot, index, top, np.log2(top))
                value, power = value + max(budget - power, 0.0) / (_LN2 * top), budget
            if value - price * power > best_value - price * best_power:
                best, best_value, best_power = index, value, power
        chosen[k] = best
        total_value, total_power = total_value + best_value, total_power + best_power
    return _Plan(price, total_value, total_power)


@inlined
def _warm_start(slot: _Slot) -> float:
    """The level of plain water-filling over the strongest user of each sub-channel that has one."""
    water, weight = len(slot.starts) - 1.0, 1 / _TOP_LEVEL
    for k in range(len(slot.starts) - 1):
        if slot.starts[k + 1] > slot.starts[k] + 1:
            strongest = slot.sets[slot.starts[k] + 1]
            water, weight = water + strongest["noise"], weight + slot.weights[strongest["user"]]
    return min(water / weight, _highest_level(slot))


@inlined
def _search(slot: _Slot, choices: np.ndarray) -> tuple[float, float, float]:
    """Close in on the price at which the sub-channels ask for the budget.

    The first two rows of `choices` (3, K) receive the sets just under the budget and just over it.
    Return the upper bound times K, the part of the second in the mix that uses the budget, and a
    level near the last.
    """
    budget, own_price = len(slot.starts) - 1, slot.cell.power_price
    least_price, start = 1 / (_LN2 * _highest_level(slot)), _warm_start(slot)
    under, over = _Plan(np.inf, 0.0, 0.0), _Plan(0.0, 0.0, np.inf)
    copy_into(choices[0], slot.starts)
    copy_into(choices[1], slot.starts)
    price, bound, mix = 1 / (_LN2 * start), np.inf, 0.0
    for _ in range(_MAX_STEPS):
        plan = _choose(slot, price, start, choices[2])
        bound = min(bound, plan.value - price * plan.power + max(price - own_price, 0.0) * budget)
        is_over = plan.power > budget * (1 + _ROUNDING)
        under, over = (under, plan) if is_over else (plan, over)
        copy_into(choices[int(is_over)], choices[2])
        # Where the two plans tie. Below the price of power itself, the second is not worth a mix.
        tie = (over.value - under.value) / (over.power - under.power) if over.price else 0.0
        spare = max(budget - under.power, 0.0) * (tie > own_price)
        mix = spare / (over.power - under.power)
        reached = under.value - own_price * under.power + spare * (tie - own_price)
        if bound - reached <= _GAP * bound or under.price == least_price:
            break
        price = 1 / (_LN2 * _pour(slot, choices[2], start))
        if not over.price * (1 + _GAP) < price < under.price * (1 - _GAP):
            price = max(tie, least_price)
    return bound, mix, start


@inlined
def _add_usage(slot: _Slot, chosen: np.ndarray, part: float, usage: np.ndarray) -> None:
    for index in chosen:
        member = slot.sets[index]
        for _ in range(member["size"]):
            usage[member["user"]] += part / len(chosen)
            member = slot.sets[member["others"]]


@inlined
def _write_powers(slot: _Slot, index: int, level: float, powers: np.ndarray) -> None:
    """A set's powers at a water level, as fractions of the budget."""
    cell, member = slot.cell, slot.sets[index]
    for _ in range(member["size"]):
        ratio = min(max(member["gain"] * level, cell.least_ratios[member["user"]]), cell.max_ratio)
        level /= ratio  # at this level the others, on their own, get the rates that they get here
        power = (ratio - 1) * (member["noise"] + _fill(slot, member["others"], level, 0.0)[1])
        powers[member["user"]] = max(power / (len(slot.starts) - 1), _TRACE_OF_POWER)
        member = slot.sets[member["others"]]


@inlined
def _allocate(slot: _Slot, choices: np.ndarray, start: float, powers: np.ndarray) -> None:
    """Go from the sets under the budget to those over it, one at a time, and keep the best."""
    tried, over, best = choices[0], choices[1], choices[2]
    best_value, best_level = -np.inf, 0.0
    for k in range(len(tried) + 1):
        if k > 0 and tried[k - 1] == over[k - 1]:
            continue
        copy_into(tried[:k], over)
        level, value = _pour(slot, tried, start), 0.0
        for index in tried:
            own_value, power, _ = _fill(slot, index, level, np.log2(level))
            value += own_value - slot.cell.power_price * power
        if level > 0 and value > best_value:
            best_value, best_level = value, level
            copy_into(best, tried)
    for k, index in enumerate(best):
        _write_powers(slot, index, best_level, powers[k])


@compiled_in_place
def _solve(
    cell: Cell,
    snr: np.ndarray,
    weights: np.ndarray,
    thresholds: np.ndarray,
    room: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    out: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    (sets, starts, work, choices), (bounds, usage, powers) = room, out
    for row in range(len(snr)):
        slot = _Slot(cell, weights[row], sets, starts)
        for k in range(snr.shape[1]):
            _list_sets(slot, k, snr[row, k], thresholds[row, k], work)
        bound, mix, start = _search(slot, choices)
        bounds[row] = bound / snr.shape[1]
        _add_usage(slot, choices[0], 1 - mix, usage[row])
        _add_usage(slot, choices[1], mix, usage[row])
        if len(powers):
            _allocate(slot, choices, start, powers[row])


def _solved(
    cell: Cell, snr: np.ndarray, weights: ArrayLike, thresholds: ArrayLike, n_actions: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    (n_rows, n_subchannels, _), n_users = snr.shape, len(cell.least_rates)
    shape = n_rows, n_subchannels, n_users  # broadcasting checks what the compiled loop trusts
    n_sets = n_subchannels * (count_sets(n_users, cell.max_active) + 1)
    room = (
        np.empty(n_sets, _SET),
        np.zeros(n_subchannels + 1, np.int64),
        np.zeros((2, n_users), np.int64),
        np.zeros((3, n_subchannels), np.int64),
    )
    out = np.zeros(n_rows), np.zeros((n_rows, n_users)), np.zeros((n_actions, *shape[1:]))
    given = (snr, shape), (weights, (n_rows, n_users)), (thresholds, shape)
    snr, weights, thresholds = (np.broadcast_to(*each).astype(float, "C") for each in given)
    _solve(cell, snr, weights, thresholds, room, out)
    return out


def upper_bound(
    cell: Cell, snr: np.ndarray, weights: ArrayLike, thresholds: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """A bound (rows,) on utility + thresholds . usage, and the usage (rows, n) of a mix near it.

    `snr` is linear, (rows, K, n). `weights` broadcast to (rows, n), and `thresholds` to `snr`.
    """
    return _solved(cell, snr, weights, thresholds, 0)[:2]


def best_powers(
    cell: Cell, snr: np.ndarray, weights: ArrayLike, thresholds: ArrayLike
) -> np.ndarray:
    """Fractions of the budget (rows, K, n) that come close to `upper_bound`."""
    return _solved(cell, snr, weights, thresholds, len(snr))[2]
