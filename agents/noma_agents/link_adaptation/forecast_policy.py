"""A learned scheduler for late reports, as a Stable-Baselines3 policy.

    forecaster   each user's history -> the distribution of its SNR
    actor        those forecasts -> a change to each user's threshold, and its probing weight
    planner      both -> the measure of each transmission, as in `planning`

The deterministic policy makes the transmission of the largest measure. In training it draws the
virtual user from a softmax of those measures, and each member's margin from a softmax of the
measures that the others' best margins leave it.
"""

from typing import NamedTuple, Self

import numpy as np
import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from torch import Tensor, nn

from noma_agents.link_adaptation.forecast_network import (
    BIN_DB,
    LOWEST_DB,
    N_LEVELS,
    Forecaster,
    PooledNetwork,
)
from noma_agents.link_adaptation.memory import LinkMemory, Remembered
from noma_agents.link_adaptation.planning import Forecast, Planner, Transmissions
from noma_agents.memory_policy import MemoryPolicy
from noma_agents.optimisers import make_optimizer
from noma_gym import InputError, Scenario
from noma_gym.tasks import layout_of

_N_FEATURES = 9
_SHARPNESS = 150.0  # of the softmax, for measures in units of M
_ACTOR_SCALE = 0.2  # in units of M
_LEAST_LOG_CHANCE = -30.0


class _Plan(NamedTuple):
    forecast: Forecast
    features: Tensor  # (batch, n, features)
    thresholds: Tensor  # (batch, n) by the rule, in bps/Hz
    weights: Tensor  # (batch, n, 2) for the planner
    best: Transmissions
    measures: Tensor  # (batch, m) in units of M; far below the others where masked


class ForecastMixin(MemoryPolicy):
    memory_class = LinkMemory
    memory: LinkMemory
    rewards: np.ndarray  # what PPO should learn from, for the actions that `forward` last drew

    def __init__(self, *args: object, scenario: Scenario, width: int, **kwargs: object) -> None:
        super().__init__(*args, scenario=scenario, width=width, **kwargs)
        self._planner = Planner(scenario)
        self._age_index = layout_of(scenario).report_age.start
        listed = scenario.quotas.members  # an action can have more members than any of these
        members = np.full((len(listed), scenario.max_active), scenario.n_users)
        members[:, : listed.shape[1]] = listed
        self._is_taken = torch.from_numpy(members < scenario.n_users)
        self._members = torch.from_numpy(members) * self._is_taken
        self._share_bounds = torch.tensor([scenario.min_share, scenario.max_share])
        self._membership = torch.tensor(scenario.membership, dtype=torch.bool)

    def _build(self, lr_schedule: Schedule) -> None:
        self.forecaster = Forecaster(self.width)
        self.actor, self.critic = PooledNetwork(_N_FEATURES, 2), PooledNetwork(_N_FEATURES + 2, 1)
        self.optimizer = make_optimizer(self, lr_schedule(1))

    def for_scenario(self, scenario: Scenario) -> Self:
        """A copy with the same weights, for other users, quotas, reports or margins."""
        if not layout_of(scenario).has("reports"):
            raise InputError(
                "the model has a forecast policy, which needs late reports; use it on a scenario "
                "such as late-reports"
            )
        return super().for_scenario(scenario)

    def forecaster_inputs(self, observations: Tensor) -> tuple[Remembered[Tensor], Tensor, Tensor]:
        """What is remembered, how far into its period the report is, and the inputs."""
        period, delay = self.scenario.report_period_slots, self.scenario.report_delay_slots
        ages = ((observations[:, self._age_index] * (delay + period)).round() - delay) / period
        known, ages = self.memory.read(observations), ages.clamp(min=0)
        return known, ages, Forecaster.inputs(known, ages)

    def _plan(self, observations: Tensor, masks: np.ndarray | None) -> _Plan:
        scale = self.scenario.max_performance
        with torch.no_grad():
            known, ages, inputs = self.forecaster_inputs(observations.float())
            bins = self.forecaster(inputs).exp()
            chances = bins.flip(2).cumsum(2).flip(2)[..., 1:].contiguous()
            features = _features(known, ages, bins, scale)
        reports_db = known.reports_db[..., 0].double().numpy()
        forecast = Forecast(reports_db, LOWEST_DB, BIN_DB, chances.numpy())
        # p + p (1 - p) is nearly 1, so the first output pays for serving and leaves margins alone.
        weights = _ACTOR_SCALE * scale * self.actor(features).cumsum(dim=2)
        weights = weights + nn.functional.pad(known.thresholds, (0, 1))
        best = self._planner.best(forecast, weights.detach().numpy())
        groups = torch.arange(len(self._members)).expand(len(weights), -1)
        measures = self._measures(weights, groups, best)
        if masks is not None:
            allowed = torch.as_tensor(masks, dtype=torch.bool).reshape(len(weights), -1)
            measures = measures.masked_fill(~allowed[:, : len(self._members)], -1e4)
        return _Plan(forecast, features, known.thresholds[..., 0], weights, best, measures)

    def _measures(self, weights: Tensor, groups: Tensor, planned: Transmissions) -> Tensor:
        """The planner's measures over M, with their gradient. They are linear in the weights."""
        measures = torch.from_numpy(planned.measures).float()
        if weights.requires_grad:
            chances = torch.from_numpy(planned.chances).float()
            slopes = torch.stack([chances, chances * (1 - chances)], dim=3)
            members = self._members[groups].flatten(1)[..., None].expand(-1, -1, 2)
            changes = (weights - weights.detach()).gather(1, members)
            changes = changes.view(len(weights), groups.shape[1], -1, 2)
            measures = measures + (slopes * changes).flatten(2).sum(dim=2)
        return measures / self.scenario.max_performance

    def _margin_log_chances(self, plan: _Plan, groups: Tensor) -> Tensor:
        """(batch, max_active, margins). An absent member always takes the first."""
        max_active, n_margins = self.scenario.max_active, len(self.scenario.margins_db)
        best = plan.best.margins[np.arange(len(groups)), groups]
        is_varied = np.eye(max_active, dtype=bool)[:, None]
        margins = np.where(is_varied, np.arange(n_margins)[:, None], best[:, None, None])
        margins = margins.reshape(len(groups), -1, max_active)
        weights = plan.weights.detach().numpy()
        tried = self._planner.evaluate(plan.forecast, weights, groups.numpy(), margins)
        measures = self._measures(plan.weights, groups[:, None], tried).view(
            -1, max_active, n_margins
        )
        is_spare = ~self._is_taken[groups, :, None] & (torch.arange(n_margins) > 0)
        return _log_softmax(measures.masked_fill(is_spare, -1e4))

    def _values(self, plan: _Plan) -> Tensor:
        """The critic also sees the best measure, and how much of it each user makes possible."""
        measures = plan.measures.detach().clamp(min=-1)
        most = measures.amax(dim=1, keepdim=True)
        without = measures[:, :, None].masked_fill(self._membership, -1).amax(dim=1)
        extras = torch.stack([8 * (most - without).clamp(max=0.5), 3 * most.expand_as(without) - 3])
        features = torch.cat([plan.features, extras.permute(1, 2, 0)], dim=2)
        return 4 * self._surplus(plan) + self.critic(features).sum(dim=1)

    def _rewards(self, plan: _Plan, actions: np.ndarray) -> np.ndarray:
        """The expected Lagrangian reward over M, plus the measure that exploring gave up.

        That refund leaves the actor nothing to gain by merely making its softmax sharper.
        """
        weights = plan.weights.detach().numpy().copy()
        weights[..., 0] -= plan.thresholds.numpy()
        sent = self._planner.evaluate(plan.forecast, weights, actions[:, 0], actions[:, None, 1:])
        by_actor = sent.measures[:, 0] - sent.rates[:, 0] * sent.chances[:, 0].sum(axis=1)
        return self._surplus(plan).numpy()[:, 0] - by_actor / self.scenario.max_performance

    def _surplus(self, plan: _Plan) -> Tensor:
        """(batch, 1): the best measure, less the thresholds times the shares that they enforce."""
        least, largest = self._share_bounds
        owed = plan.thresholds * torch.where(plan.thresholds > 0, least, largest)
        most = plan.measures.detach().amax(dim=1, keepdim=True)
        return most - owed.sum(dim=1, keepdim=True) / self.scenario.max_performance

    def forward(
        self, obs: Tensor, deterministic: bool = False, action_masks: np.ndarray | None = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        plan = self._plan(obs, action_masks)
        of_groups = _log_softmax(plan.measures)
        groups = _draw(of_groups, deterministic)
        of_margins = self._margin_log_chances(plan, groups)
        margins = _draw(of_margins, deterministic)
        actions = torch.column_stack([groups, margins])
        self.rewards = self._rewards(plan, actions.numpy())
        return actions, self._values(plan), _log_chance(of_groups, of_margins, actions)

    def evaluate_actions(
        self, obs: Tensor, actions: Tensor, action_masks: np.ndarray | None = None
    ) -> tuple[Tensor, Tensor, None]:
        plan, actions = self._plan(obs, action_masks), actions.long()
        of_margins = self._margin_log_chances(plan, actions[:, 0])
        log_chances = _log_chance(_log_softmax(plan.measures), of_margins, actions)
        return self._values(plan), log_chances, None

    def predict_values(self, obs: Tensor) -> Tensor:
        return self._values(self._plan(obs, None))

    def _predict(
        self,
        observation: PyTorchObs,
        deterministic: bool = False,
        action_masks: np.ndarray | None = None,
    ) -> Tensor:
        assert isinstance(observation, Tensor)
        if not deterministic:
            return self(observation, action_masks=action_masks)[0]
        plan = self._plan(observation, action_masks)
        groups = plan.measures.argmax(dim=1)
        margins = torch.from_numpy(plan.best.margins)[torch.arange(len(groups)), groups]
        return torch.column_stack([groups, margins])


class ForecastPolicy(ForecastMixin, ActorCriticPolicy):  # type: ignore[misc]
    """For PPO."""


class MaskableForecastPolicy(ForecastMixin, MaskableActorCriticPolicy):  # type: ignore[misc]
    """For MaskablePPO."""


def _features(known: Remembered[Tensor], ages: Tensor, bins: Tensor, scale: float) -> Tensor:
    """What the actor and the critic know of each user."""
    levels_db = LOWEST_DB + BIN_DB * (torch.arange(N_LEVELS + 1.0) - 0.5)
    mean_db, square_db = (bins @ torch.stack([levels_db, levels_db**2], dim=1)).split(1, dim=2)
    expected_db = known.reports_db[..., :1] + mean_db
    parts = (
        ((expected_db - 18) / 10).clamp(-4, 4),
        ((known.mean_snr_db - 18) / 10).clamp(-4, 4),
        (square_db - mean_db**2).clamp(min=0).sqrt() / 2 - 1.5,
        mean_db / 4,
        ((known.reports_db[..., :1] - known.reports_db[..., 1:2]) / 6).clamp(-3, 3),
        6 * known.thresholds / scale,
        (3 * ages - 1.2)[:, None, None].expand_as(mean_db),
        known.outcomes[..., :1],
        known.outcomes[..., 1:2],
    )
    return torch.cat(parts, dim=2)


def _log_softmax(measures: Tensor) -> Tensor:
    logits = _SHARPNESS * (measures - measures.detach().amax(dim=-1, keepdim=True))
    return logits.clamp(min=_LEAST_LOG_CHANCE).log_softmax(dim=-1)


def _draw(log_chances: Tensor, deterministic: bool) -> Tensor:
    if not deterministic:  # the Gumbel-max trick
        log_chances = log_chances - torch.empty_like(log_chances).exponential_().log_()
    return log_chances.argmax(dim=-1)


def _log_chance(of_groups: Tensor, of_margins: Tensor, actions: Tensor) -> Tensor:
    margins = of_margins.gather(2, actions[:, 1:, None]).sum(dim=(1, 2))
    return of_groups.gather(1, actions[:, :1])[:, 0] + margins
