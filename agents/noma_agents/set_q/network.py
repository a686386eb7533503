"""The network of `set-q`, which values every candidate: a set of users with one of its options.

For each member it predicts the chance p that the slot counts for the user, the utility u if it
does, and the effect g on later rewards. A candidate is worth the sum of p (u + threshold) + g,
plus its effect on the other agents. No weight depends on the number of users, sets or options.
"""

import warnings
from itertools import pairwise
from typing import NamedTuple

import torch
from torch import Tensor, nn

from noma_agents.set_q.candidates import Candidates, Shape

_LOGIT_GAIN = 4  # an outage is nearly a step in the SNR, which small weights could not fit
_LEAST_VARIANCE = 4e-4


class Prediction(NamedTuple):
    """For the candidates that were played, in units of `Network.reward_scale`."""

    logits: Tensor  # (largest, batch) of p; like u and g, it is 0 where a set has no such member
    utility: Tensor
    later: Tensor
    other_utility: Tensor  # (batch,) what belongs to no member
    other_later: Tensor


class Whitening(nn.Module):
    """Decorrelates features, so that their small differences are as plain as their common level."""

    matrix: Tensor
    bias: Tensor

    def __init__(self, n_features: int) -> None:
        super().__init__()
        self.register_buffer("matrix", torch.eye(n_features))
        self.register_buffer("bias", torch.zeros(n_features))

    def fit(self, rows: Tensor) -> None:
        values, vectors = torch.linalg.eigh(torch.atleast_2d(rows.double().T.cov(correction=0)))
        self.matrix.copy_(vectors * (values + _LEAST_VARIANCE) ** -0.5 @ vectors.T)
        self.bias.copy_(-self.matrix @ rows.mean(dim=0))

    def forward(self, rows: Tensor) -> Tensor:
        return nn.functional.linear(rows, self.matrix, self.bias)


def _layers(*sizes: int) -> nn.Sequential:
    return nn.Sequential(*(x for two in pairwise(sizes) for x in (nn.Linear(*two), nn.ReLU(True))))


class Network(nn.Module):
    """Its arrays list users and members before the batch, which makes picking them quick."""

    reward_scale: Tensor

    def __init__(self, shape: Shape, width: int) -> None:
        super().__init__()
        half, self.shape = width // 2, shape
        self.register_buffer("reward_scale", torch.ones(()))
        self.whiten = nn.ModuleDict({x: Whitening(getattr(shape, x)) for x in shape._fields[:3]})
        with warnings.catch_warnings():  # with listed sets, a user's row may have no features
            warnings.filterwarnings("ignore", "Initializing zero-element tensors")
            self.user = _layers(shape.users, width, width)
        if shape.others:
            self.other = _layers(shape.others, half, half)
        self.context = _layers(width + shape.n_others * half, width)
        self.team, self.rest = _layers(width, half), nn.Linear(width + half, 2)
        self.from_context = nn.Linear(width, width)
        self.from_users = nn.Linear(shape.largest * width, width, bias=False)
        if shape.members:
            self.from_members = nn.Linear(shape.largest * shape.members, width, bias=False)
        self.member = _layers(width, half)
        first, second = nn.Linear(shape.largest + 1, width), nn.Linear(width, width)
        self.option = nn.Sequential(first, nn.SiLU(), second, nn.SiLU(), nn.Linear(width, 4 * half))

    def heads(self, numbers: Tensor) -> Tensor:
        """(4, rows, half): each option's last layer for p, u, g and the effect on the others."""
        weights = self.option(numbers).unflatten(1, (4, -1)).transpose(0, 1).contiguous()
        return weights * weights.shape[2] ** -0.5

    def _encode(self, observations: Tensor, candidates: Candidates) -> tuple[Tensor, ...]:
        """The users' codes (n x batch, width), their context, the team's code, and `rest`."""

        def encoded(name: str, layers: nn.Module) -> tuple[Tensor, Tensor]:
            rows = observations.T[candidates.inputs[name]].mT  # (..., n, batch, features)
            codes = layers(self.whiten[name](rows.flatten(0, -2)))
            return codes, codes.view(*rows.shape[:-1], -1).sum(dim=-3) / rows.shape[-3]

        codes, mean = encoded("users", self.user)
        others = encoded("others", self.other)[1] if self.shape.others else ()
        context = self.context(torch.cat([mean, *others], dim=1))
        team = self.team(context)
        return codes, self.from_context(context), team, self.rest(torch.cat([mean, team], dim=1))

    def _members(self, hidden: Tensor, rows: Tensor, is_there: Tensor) -> Tensor:
        """Their codes, from the sum of what they see of the users and from their own `rows`."""
        if self.shape.members:
            seen = (self.whiten["members"](rows) * is_there[..., None]).flatten(-2)
            hidden = hidden + self.from_members(seen)
        return self.member(hidden.relu().flatten(0, -2)).view(*hidden.shape[:-1], -1)

    def forward(
        self, observations: Tensor, candidates: Candidates, sets: Tensor, options: Tensor
    ) -> Prediction:
        codes, context, team, rest = self._encode(observations, candidates)
        batch, is_there = torch.arange(len(sets))[:, None], candidates.is_there[:, sets]
        codes = torch.cat([codes, torch.zeros_like(context)])  # and those of nobody
        seen = codes.index_select(0, (candidates.views[:, sets] * len(sets) + batch).flatten())
        hidden = self.from_users(seen.view(*is_there.shape[:2], -1)) + context
        rows = observations[batch[..., None], candidates.inputs["members"][:, sets]]
        hidden, is_member = self._members(hidden, rows, is_there), is_there[..., 0]

        played = candidates.first_rows[:, sets] + options * is_member
        distinct, places = played.flatten().unique(return_inverse=True)
        heads = self.heads(candidates.numbers[distinct])
        logits, utility, later, effect = (
            (head.index_select(0, places).view_as(hidden) * code).sum(dim=2) * is_member
            for head, code in zip(heads, (hidden, hidden, hidden, team), strict=True)
        )
        effect = effect.sum(dim=0) / is_member.sum(dim=0).clamp(min=1)
        return Prediction(_LOGIT_GAIN * logits, utility, later, rest[:, 0] + effect, rest[:, 1])

    @torch.inference_mode()
    def values(
        self,
        observations: Tensor,
        candidates: Candidates,
        heads: Tensor,
        thresholds: Tensor | None,
        looks_ahead: bool,
    ) -> tuple[Tensor, dict[int, Tensor]]:
        """The value (batch,) of silence, and by size what the candidates (sets, batch, k) add."""
        codes, context, team, rest = self._encode(observations, candidates)
        by_place = self.from_users.weight.split(codes.shape[1], dim=1)
        placed = [(codes @ weights.T).view(-1, *context.shape) for weights in by_place]
        placed[0] += context
        added = {}
        for size, sets in candidates.by_size.items():
            views = candidates.views[:size, sets].flatten(0, 1)
            hidden = placed[0].index_select(0, views[:, 0])
            for place in range(1, size):
                hidden += placed[place].index_select(0, views[:, place])
            rows = observations.T[candidates.inputs["members"][:size, sets].flatten(0, 1)]
            hidden = self._members(hidden, rows.movedim(-1, 1), candidates.is_there[0, sets[0]])
            hidden = hidden.view(size, -1, hidden.shape[2])

            # The options differ only in the last layer, so they all cost one product.
            options = torch.arange(candidates.n_options[sets[0]])
            own = candidates.first_rows[:size, sets[:1]] + options
            logits, utility, later, effect = heads[:, own].mT
            worth = hidden @ utility
            if thresholds is not None:
                worth += thresholds.T[views[:, 0]].view(size, -1, 1)
                worth *= (hidden @ (_LOGIT_GAIN * logits)).sigmoid_()
            if looks_ahead:
                worth += hidden @ later
            by_set = worth.sum(dim=0).view(len(sets), len(team), -1)
            added[size] = by_set.add_(team @ sum(effect) / size)
        return rest[:, : 1 + looks_ahead].sum(dim=1), added
