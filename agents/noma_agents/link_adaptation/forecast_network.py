"""The networks of the forecast policy. No weight depends on the number of users."""

import math

import torch
from torch import Tensor, nn

from noma_agents.link_adaptation.memory import HISTORY, Remembered

# The forecast is a histogram of the SNR over the latest report, with a bin for each tail.
LOWEST_DB, BIN_DB, N_LEVELS = -32.0, 1.0, 45
_AGE_BINS = 8
_N_INPUTS = 2 * HISTORY + 4 * HISTORY + _AGE_BINS + 3
_LOWEST_LOGIT = -30.0  # smaller chances give subnormal gradients, which are slow


class Forecaster(nn.Module):
    """From one user's history to the distribution of its SNR in this slot."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.embed, self.out = nn.Linear(_N_INPUTS, width), nn.Linear(width, N_LEVELS + 1)
        self.layers = nn.ModuleList(nn.Linear(width, width) for _ in range(3))

    @staticmethod
    def inputs(known: Remembered[Tensor], ages: Tensor) -> Tensor:
        """(batch, n, inputs). Only ratios of SNRs matter. `ages` (batch,) is within [0, 1)."""
        latest_db, outcomes = known.reports_db[..., :1], known.outcomes
        reports = ((known.reports_db - latest_db) / 6).clamp(-5, 5)
        amplitudes = ((known.reports_db - known.mean_snr_db) * (math.log(10) / 20)).exp()
        needed = ((known.needed_db - latest_db) / 6).clamp(-5, 5)
        decoded, failed = outcomes.clamp(min=0), -outcomes.clamp(max=0)
        age_bins = nn.functional.one_hot((ages * _AGE_BINS).long(), _AGE_BINS)
        parts = (
            reports[..., 1:],
            (latest_db - known.mean_snr_db).clamp(-30, 30) / 6,
            2 * amplitudes.clamp(max=4) - 1.8,
            decoded,
            failed,
            # A success far below the report says as little as no transmission does.
            decoded * (needed * (0.3 * math.log(10))).exp().clamp(max=3),
            failed * needed,
            2 * age_bins[:, None].expand(-1, outcomes.shape[1], -1),
            (2 * ages - 1)[:, None, None].expand_as(latest_db),
            (reports[..., 1:2] - reports[..., 2:3] / 2),
            2 * known.n_reports.rsqrt(),
        )
        return torch.cat(parts, dim=2)

    def forward(self, inputs: Tensor) -> Tensor:
        """The logarithm of each bin's chance."""
        hidden = self.embed(inputs)
        for layer in self.layers:
            hidden = hidden + layer(nn.functional.silu(hidden))
        logits = self.out(nn.functional.silu(hidden))
        logits = logits - logits.detach().amax(dim=-1, keepdim=True)
        return logits.clamp(min=_LOWEST_LOGIT).log_softmax(dim=-1)

    @staticmethod
    def bins(over_report_db: Tensor) -> Tensor:
        return ((over_report_db - LOWEST_DB) / BIN_DB + 1).floor().clamp(0, N_LEVELS).long()


class PooledNetwork(nn.Module):
    """Numbers for each user, from its own features and the mean of everyone's. They start at 0."""

    def __init__(self, n_features: int, n_outputs: int, width: int = 32) -> None:
        super().__init__()
        self.embed, self.out = nn.Linear(n_features, width), nn.Linear(width, n_outputs)
        self.own, self.others = nn.Linear(width, width), nn.Linear(width, width, bias=False)
        nn.init.zeros_(self.out.weight)
        nn.init.zeros_(self.out.bias)

    def forward(self, features: Tensor) -> Tensor:
        hidden = self.embed(features).relu_()
        return self.out((self.own(hidden) + self.others(hidden.mean(dim=1, keepdim=True))).relu_())
