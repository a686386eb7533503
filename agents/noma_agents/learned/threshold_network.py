"""The networks of the threshold policy. No weight depends on the number of users."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from noma_gym.fairness import membership_matrix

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
        hidden = torch.relu(self.embed(features))
        hidden = torch.relu(self.own(hidden) + self.others(hidden.mean(dim=1, keepdim=True)))
        return self.out(hidden).squeeze(-1)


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
    ) -> None:
        super().__init__()
        membership = membership_matrix(tuple(map(tuple, virtual_users)), len(lower))
        for name, values in {"membership": membership, "lower": lower, "upper": upper}.items():
            # Not saved with the weights, which therefore load into any cell.
            self.register_buffer(name, torch.tensor(values, dtype=torch.float32), persistent=False)
        self.horizon = horizon
        self.actor, self.critic = UserNetwork(width), UserNetwork(width)
        self.log_sharpness = nn.Parameter(torch.zeros(()))
        self.slot_worth = nn.Parameter(torch.zeros(()))

    def _features(self, observations: Tensor) -> Tensor:
        """(batch, n, features). This slot's performance is left out, as in any TBS."""
        m, n = self.membership.shape
        shares, lag, lead = observations[:, m : m + 3 * n].split(n, dim=1)
        time_left = observations[:, m + 3 * n, None]
        mean_rates = observations[:, m + 3 * n + 1 :]
        if not mean_rates.shape[1]:
            mean_rates = torch.zeros_like(shares)
        slots = (1 - time_left) * self.horizon
        slots_left = (self.horizon - slots).clamp(min=1)
        counts, spread_slots = shares * slots, slots_left.sqrt()
        columns = (
            lag,
            lead,
            # A lag matters in proportion to how far chance can still move it.
            nn.functional.softsign((self.lower * (1 - time_left) - counts) / spread_slots) * 2,
            nn.functional.softsign((counts - self.upper * (1 - time_left)) / spread_slots) * 2,
            ((self.lower - counts) / slots_left).clamp(0, 1),
            ((self.upper - counts) / slots_left).clamp(0, 1),
            4 * mean_rates - 1,
            8 * (mean_rates - mean_rates.mean(dim=1, keepdim=True)),
            2 * time_left - 1,
            1 / spread_slots,
            (1 + slots).rsqrt(),
        )
        return torch.stack(torch.broadcast_tensors(*columns), dim=-1)

    def thresholds(self, observations: Tensor) -> Tensor:
        """(batch, n) in units of M."""
        return self.actor(self._features(observations))

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        features = self._features(observations)
        performance = observations[:, : len(self.membership)]
        thresholds = self.actor(features)
        measures = performance + thresholds @ self.membership.T
        # Tells the critic how kind this slot is, which takes that noise out of the advantages.
        luck = (measures.amax(dim=1) - performance.amax(dim=1)).detach()
        values = self.critic(features).sum(dim=1) + self.slot_worth * luck
        sharpness = _FIRST_SHARPNESS * (_SHARPNESS_SPEED * self.log_sharpness).exp()
        return sharpness * measures, values[:, None]

    def forward_actor(self, observations: Tensor) -> Tensor:
        return self(observations)[0]

    def forward_critic(self, observations: Tensor) -> Tensor:
        return self(observations)[1]
