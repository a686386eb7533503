"""A trained SB3 policy as an agent for the plain environment."""

import inspect
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Discrete
from stable_baselines3.common.policies import BasePolicy

from noma_agents.aids import RateTracker
from noma_agents.learned.threshold_policy import ThresholdMixin, for_scenario
from noma_gym import InputError
from noma_gym.envs import layout_of, read_progress, scenario_of
from noma_gym.fairness import Prover, action_masks


class TrainedAgent:
    """Gives a policy the masks and running means that it was trained with, from observations alone.

    A threshold policy moves to any scenario. Any other must fit the scenario's spaces.

    Args:
        model: An SB3 model or its policy.
        env: An environment or a `Scenario`.
    """

    def __init__(self, model: Any, env: Any) -> None:
        self.scenario = scenario_of(env)
        self.policy: BasePolicy = getattr(model, "policy", model)
        if isinstance(self.policy, ThresholdMixin):
            self.policy = for_scenario(self.policy, self.scenario)
        self._size = layout_of(self.scenario).time_left.stop
        self.uses_rate_means = self._check_spaces() > self._size
        self.uses_masks = "action_masks" in inspect.signature(self.policy.predict).parameters
        self._tracker = RateTracker(self.scenario)
        self._prover: Prover | None = None
        self._state: tuple[np.ndarray, Any] | None = None
        self._shown: np.ndarray = np.zeros(0)

    def _check_spaces(self) -> int:
        m, n = len(self.scenario.virtual_users), self.scenario.n_users
        actions, shape = self.policy.action_space, self.policy.observation_space.shape
        if actions != Discrete(m) or shape not in ((self._size,), (self._size + n,)):
            raise InputError(
                f"the model has actions {actions} and observations of shape {shape}, but this "
                f"scenario's {n} users give Discrete({m}) and ({self._size},); use the n_users, "
                "max_active and virtual_users that it was trained on, or train a threshold policy"
            )
        return shape[0]

    def predict(
        self,
        observation: np.ndarray,
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Any]:
        """As SB3's, for one observation or a batch. Without `state`, it follows the last call."""
        observations = np.atleast_2d(np.asarray(observation, np.float32))
        if observations.shape[1:] != (self._size,):
            raise InputError(
                f"this agent takes the plain observation of {self._size} values, and got shape "
                f"{np.shape(observation)}; drop wrappers that change observations"
            )
        means, policy_state = state or self._state or (np.zeros(0), None)
        if len(means) != len(observations):
            means = observations[:, : self.scenario.n_users] * 0
            policy_state = None
        slots, counts = read_progress(observations, self.scenario)
        options: dict[str, Any] = {}
        if self.uses_masks:
            options["action_masks"] = self._masks(counts, slots)
        if self.uses_rate_means:
            means = self._tracker.update(means, observations)
            observations = np.hstack([observations, means])
        actions, policy_state = self.policy.predict(
            observations, policy_state, slots == 0, deterministic, **options
        )
        self._state, self._shown = (means, policy_state), observations
        return actions.reshape(np.shape(observation)[:-1]), self._state

    def _masks(self, counts: np.ndarray, slots: np.ndarray) -> np.ndarray:
        if self._prover is None or len(self._prover.proofs.plans) != len(slots):
            self._prover = Prover(self.scenario.quotas, self.scenario.membership, len(slots))
        return action_masks(self.scenario.quotas, self._prover, counts, slots)

    @property
    def has_thresholds(self) -> bool:
        return isinstance(self.policy, ThresholdMixin)

    @property
    def thresholds(self) -> np.ndarray:
        """A threshold policy's, in bps/Hz, behind the last `predict`: (n,) or (batch, n)."""
        if not isinstance(self.policy, ThresholdMixin) or not len(self._shown):
            raise InputError("only a threshold policy has thresholds, once predict was called")
        with torch.no_grad():
            shown = torch.as_tensor(self._shown, device=self.policy.device)
            latest = self.policy.mlp_extractor.thresholds(shown).cpu().numpy()
        return self.scenario.max_performance * (latest[0] if len(latest) == 1 else latest)
