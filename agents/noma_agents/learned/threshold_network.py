"""The networks of the threshold policy. No weight depends on the number of users."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from noma_gym.fairness import membership_matrix
from noma_gym.tasks.temporal_fair.task import layout_for

_N_FEATURES = 11
_FIRST_SHARPNESS = 30.0
_SHARPNESS_SPEED = 5  # Adam moves every weight alike, and this one has far to go


class UserNetwork(nn.Module):
    """One number for each user, from its own features and the mean of everyone's."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.embed = nn.Linear(_N_FEATURES, width)
        self.own, self.others = nn.Linear(width, width), nn.Linear(width, width, bias=False)
        self.out = nn.Linear(width, 1)
        nn.init.zeros_(self.out.weight)
        nn.init.zeros_(self.out.bias)

    def forward(self, features: Tensor) -> Tensor:
        """From (features, n, batch) to (n, batch). With the batch last, every sum is fast."""
        _, n, batch = features.shape
        embed, own, out = self.embed, self.own, self.out
        hidden = torch.addmm(embed.bias[:, None], embed.weight, features.flatten(1)).relu_()
        everyone = hidden.view(-1, n, batch).sum(dim=1)
        shared = torch.addmm(own.bias[:, None], self.others.weight, everyone, alpha=1 / n)
        hidden = ((own.weight @ hidden).view(-1, n, batch) + shared[:, None]).relu_()
        return torch.addmm(out.bias, out.weight, hidden.flatten(1)).view(n, batch)


class ThresholdNetwork(nn.Module):
    """logit_j = k (R_j + the sum of its members' thresholds), and a critic of the same form."""

    membership: Tensor
    lower: Tensor
    upper: Tensor

    def __init__(
        self,
        virtual_users: Sequence[Sequence[int]],
        lower: Sequence[int],
        upper: Sequence[int],
        horizon: int,
        width: int,
        fairness_window: int | None = None,
    ) -> None:
        super().__init__()
        membership = membership_matrix(tuple(map(tuple, virtual_users)), len(lower))
        for name, values in {"membership": membership, "lower": lower, "upper": upper}.items():
            # Not saved with the weights, which therefore load into any cell.
            self.register_buffer(name, torch.tensor(values, dtype=torch.float32), persistent=False)
        self.window_slots = fairness_window or horizon
        self.layout = layout_for(*membership.shape, has_windows=self.window_slots < horizon)
        self.actor, self.critic = UserNetwork(width), UserNetwork(width)
        self.log_sharpness = nn.Parameter(torch.zeros(()))
        self.slot_worth = nn.Parameter(torch.zeros(()))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Old pickles hold a horizon, and no layout."""
        if "layout" not in state:
            layout = layout_for(*state["_buffers"]["membership"].shape)
            state = state | {"window_slots": state["horizon"], "layout": layout}
        super().__setstate__(state)

    def _features(self, columns: Tensor) -> Tensor:
        """(features, n, batch). This slot's performance is left out, as in any TBS."""
        layout = self.layout
        shares, lag, lead = columns[layout.shares], columns[layout.lag], columns[layout.lead]
        time_left, mean_rates = columns[layout.time_left], columns[layout.size :]
        if not len(mean_rates):
            mean_rates = torch.zeros_like(shares)
        lower, upper, elapsed = self.lower[:, None], self.upper[:, None], 1 - time_left
        slots = elapsed * self.window_slots
        slots_left = (self.window_slots - slots).clamp(min=1)
        counts, spread_slots = shares * slots, slots_left.sqrt()
        features = (
            lag,
            lead,
            # A lag matters in proportion to how far chance can still move it.
            nn.functional.softsign((lower * elapsed - counts) / spread_slots) * 2,
            nn.functional.softsign((counts - upper * elapsed) / spread_slots) * 2,
            ((lower - counts) / slots_left).clamp(0, 1),
            ((upper - counts) / slots_left).clamp(0, 1),
            4 * mean_rates - 1,
            8 * (mean_rates - mean_rates.mean(dim=0)),
            2 * time_left - 1,
            1 / spread_slots,
            (1 + slots).rsqrt(),
        )
        return torch.stack(torch.broadcast_tensors(*features))

    def thresholds(self, observations: Tensor) -> Tensor:
        """(batch, n) in units of M."""
        return self.actor(self._features(observations.T.contiguous())).T

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        columns = observations.T.contiguous()
        features, performance = self._features(columns), columns[self.layout.performance]
        measures = torch.addmm(performance, self.membership, self.actor(features))
        # Tells the critic how good this slot is, which takes that noise out of the advantages.
        luck = measures.detach().amax(dim=0) - performance.detach().amax(dim=0)
        values = self.critic(features).sum(dim=0) + self.slot_worth * luck
        sharpness = _FIRST_SHARPNESS * (_SHARPNESS_SPEED * self.log_sharpness).exp()
        return (sharpness * measures).T, values[:, None]

    def forward_actor(self, observations: Tensor) -> Tensor:
        return self(observations)[0]

    def forward_critic(self, observations: Tensor) -> Tensor:
        return self(observations)[1]
