"""The task once more, slowly and plainly, as an independent answer."""

import warnings

import numpy as np
from scipy.optimize import linprog

from deadlines.random_fields import draw_fields
from noma_gym import Scenario, episode_arrivals
from noma_gym.channel import key_of_seed
from noma_gym.tasks.deadlines.capacity import episode_bits


def random_scenario(seed, **changes):
    with warnings.catch_warnings(action="ignore"):  # some draws set a field that has no effect
        return Scenario(**draw_fields(np.random.default_rng(seed)) | changes)


def example(first_bits, second_bits):
    """Two users at a steady 20 and 10 dB, with one packet each."""
    traffic = [(0, 0, first_bits), (1, 1, second_bits)]
    channel = {"mean_snr_db": (20, 10), "fading": "none"}
    return Scenario(horizon=3, deadline_slots=2, traffic=traffic, **channel)


class PlainEpisode:
    def __init__(self, scenario, seed):
        self.scenario = scenario
        by_seat = episode_bits(scenario, key_of_seed(seed))[0]
        self.bits = np.zeros((scenario.horizon, len(scenario.virtual_users), scenario.n_users), int)
        for group, users in enumerate(scenario.virtual_users):
            self.bits[:, group, users] = by_seat[:, group, : len(users)]
        self.packets = []
        for slot, user, size in episode_arrivals(scenario, seed).tolist():
            window = range(slot, slot + scenario.deadline_slots[user])
            deliverable = sum(self.bits[t, :, user].max() for t in window) >= size
            self.packets.append((user, window, size, deliverable))

    def play(self, actions):
        """For each slot: what waited at its start, the bits sent, delays, the cost and slacks."""
        scenario, n = self.scenario, self.scenario.n_users
        left = [size for _, _, size, _ in self.packets]
        delivered, closed, violation = np.zeros(n), np.zeros(n), 0
        for slot, action in enumerate(actions):
            offers, delays, waiting = self.bits[slot, action].copy(), [], [[] for _ in range(n)]
            for packet, (user, window, size, deliverable) in enumerate(self.packets):
                if slot not in window or not left[packet]:
                    continue
                waiting[user].append((left[packet], window.stop - slot))
                sent = min(offers[user], left[packet])
                offers[user] -= sent
                left[packet] -= sent
                if not left[packet]:
                    delays.append((user, size, slot + 1 - window.start))
                    delivered[user] += 1
                closed[user] += deliverable and (not left[packet] or slot == window[-1])
            slacks = delivered - scenario.min_delivery * closed
            cost, violation = -slacks.clip(max=0).sum() - violation, -slacks.clip(max=0).sum()
            yield waiting, self.bits[slot, action] - offers, delays, cost, slacks

    def value(self, actions):
        slots = self.play(actions)
        return sum(len(done) - self.scenario.penalty * cost for _, _, done, cost, _ in slots)

    def full_program(self):
        """With every set in every slot, and a variable y for each packet's bits in each slot."""
        scenario, (horizon, m, n) = self.scenario, self.bits.shape
        packets = [each[:3] for each in self.packets if each[3]]
        names = [("x", t, j) for t in range(horizon) for j in range(m)]
        names += [("y", p, t) for p, (_, window, _) in enumerate(packets) for t in window]
        names += [("z", p) for p in range(len(packets))] + [("v", i) for i in range(n)]
        unit = 1e4  # bits
        rows = [({("x", t, j): 1 for j in range(m)}, 1) for t in range(horizon)]
        for p, (user, window, size) in enumerate(packets):
            capped = np.minimum(self.bits[:, :, user], size) / size
            offers = {("x", t, j): -capped[t, j] for t in window for j in range(m)}
            rows.append(({("z", p): 1} | offers, 0))
            rows.append(({("z", p): size / unit} | {("y", p, t): -1 for t in window}, 0))
        for user in range(n):
            own = [p for p, each in enumerate(packets) if each[0] == user]
            floor = scenario.min_delivery[user] * len(own)
            rows.append(({("v", user): -1} | {("z", p): -1 for p in own}, -floor))
            for t in range(horizon):
                offers = {("x", t, j): -self.bits[t, j, user] / unit for j in range(m)}
                rows.append(({("y", p, t): 1 for p in own if t in packets[p][1]} | offers, 0))
        matrix, column = np.zeros((len(rows), len(names))), {x: k for k, x in enumerate(names)}
        for index, (terms, _) in enumerate(rows):
            matrix[index, [column[name] for name in terms]] = list(terms.values())
        costs = [{"z": -1, "v": scenario.penalty}.get(name[0], 0) for name in names]
        bounds = [(0, 1 if name[0] == "z" else None) for name in names]
        result = linprog(costs, matrix, [limit for _, limit in rows], bounds=bounds)
        assert result.success
        return -result.fun
