"""How `set-q` plays: thresholds by the rule of `tbs`, and then the candidate that is worth most."""

from typing import NamedTuple

import numpy as np
import torch

from noma_agents.classical import THRESHOLDS, threshold_rule
from noma_agents.set_q.candidates import Candidates
from noma_agents.set_q.network import Network
from noma_gym import Scenario
from noma_gym.envs import Structure

_LEAST_STEP = 0.4  # of the usual `min_step`, which would chase slow fades


class Memory(NamedTuple):
    """What agents keep within an episode, with a row for each."""

    rule: np.ndarray  # the memory of the threshold rule
    counts: np.ndarray  # (rows, n) in the fairness window
    sent: np.ndarray  # (rows, n) whom the last slot was sent to


class Choice(NamedTuple):
    sets: np.ndarray
    options: np.ndarray
    values: np.ndarray
    best_values: np.ndarray


class Player:
    """A network in one scenario. Without `has_thresholds`, it sees the quotas and their penalty."""

    def __init__(
        self, network: Network, scenario: Scenario, structure: Structure, has_thresholds: bool
    ) -> None:
        self.network, self.scenario, self.structure = network, scenario, structure
        self.has_thresholds = has_thresholds
        self.looks_ahead = structure.has_later_effects or not has_thresholds
        largest = network.shape.largest
        self.candidates = Candidates(structure, largest, shows_ledger=not has_thresholds)
        rule, n = threshold_rule(scenario, can_fail=True), structure.n_agents
        gain, offset, min_step, end_gain, end_offset = rule.steps  # for the whole team's utility
        min_step *= _LEAST_STEP
        self._rule = rule._replace(steps=(gain / n, offset, min_step / n, end_gain / n, end_offset))
        self.refresh()

    def refresh(self) -> None:
        """Call this when the weights have changed."""
        self._heads = self.network.heads(self.candidates.numbers).detach()

    def first_memory(self, n_rows: int) -> Memory:
        by_user = np.zeros((n_rows, len(self.structure.users)))
        return Memory(self._rule.first_memory(n_rows), by_user, by_user.copy())

    def follow(self, observations: np.ndarray, slots: np.ndarray, memory: Memory) -> np.ndarray:
        """Move the thresholds, and return the part (rows, n) of the last slot that counted.

        That is NaN where a window has just begun, since its shares start again from 0.
        """
        if not self.has_thresholds:
            return np.ones_like(memory.sent)
        played = slots[:, None] % self.scenario.fairness_window
        counts = observations[:, self.structure.shares] * played
        counted = (counts - memory.counts).clip(0, 1)
        memory.rule[slots == 0] = 0
        served = np.where(played, counted, memory.sent)
        self._rule.move(memory.rule, slots - 1, memory.counts, served)
        memory.counts[:] = counts
        return np.where(played, counted, np.nan)

    def choose(
        self,
        observations: np.ndarray,
        memory: Memory,
        masks: np.ndarray | bool = True,
        temperatures: np.ndarray | None = None,
    ) -> Choice:
        """The best of the sets that `masks` (rows, m) allow and its best option, or else draws."""
        network, candidates, thresholds = self.network, self.candidates, None
        if self.has_thresholds:
            unit = self.scenario.max_performance * network.reward_scale
            thresholds = torch.tensor(memory.rule[:, THRESHOLDS], dtype=torch.float32) / unit
        seen = torch.from_numpy(candidates.with_traits(observations))
        silence, added = network.values(seen, candidates, self._heads, thresholds, self.looks_ahead)
        by_set = np.zeros((len(observations), len(candidates.sizes)), np.float32)
        for size, each in added.items():
            by_set[:, candidates.by_size[size]] = each.amax(dim=2).T.numpy()
        sets = _draw(np.where(masks, by_set, -np.inf), temperatures, slice(None))
        options, values = np.zeros_like(sets), silence.numpy().copy()
        for size, each in added.items():
            rows = np.flatnonzero(candidates.sizes[sets] == size)
            by_option = each.numpy()[candidates.by_size[size].searchsorted(sets[rows]), rows]
            options[rows] = _draw(by_option, temperatures, rows)
            values[rows] += by_option[np.arange(len(rows)), options[rows]]
        memory.sent[:] = self.structure.membership[sets]
        return Choice(sets, options, values, silence.numpy() + by_set.max(axis=1))


def _draw(
    values: np.ndarray, temperatures: np.ndarray | None, rows: np.ndarray | slice
) -> np.ndarray:
    """The largest sum with Gumbel's noise is a draw from the softmax."""
    if temperatures is None:
        return values.argmax(axis=1)
    gumbel = -torch.rand(values.shape).clamp_(min=1e-9).log_().neg_().log_().numpy()
    return (values + temperatures[rows, None] * gumbel).argmax(axis=1)
