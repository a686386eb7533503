"""A policy's deterministic actions, for the thousands of small batches of one validation.

On a few dozen observations, SB3's `predict` spends most of its time on switching every layer's mode
and on building a distribution. The weights stand still during a validation, so neither is needed.
"""

import copy
from collections.abc import Callable

import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.torch_layers import FlattenExtractor
from stable_baselines3.dqn.policies import DQNPolicy
from torch import nn

Layer = Callable[[np.ndarray], np.ndarray]

_ACTIVATIONS: dict[type, Layer] = {nn.Tanh: np.tanh, nn.ReLU: lambda x: np.maximum(x, 0)}


def frozen(policy: BasePolicy) -> BasePolicy:
    """A stand-in whose deterministic `predict` is quick. It holds until the policy learns again."""
    policy.set_training_mode(False)
    stand_in = copy.copy(policy)
    stand_in.set_training_mode = lambda mode: None  # type: ignore[method-assign]
    modules = _plain_actor(policy)
    if modules and all(type(each) in (nn.Linear, *_ACTIVATIONS) for each in modules):
        stand_in.predict = _NumpyActor(modules, policy).predict  # type: ignore[method-assign]
    return stand_in


def _plain_actor(policy: BasePolicy) -> list[nn.Module]:
    """The layers from observations to actions, or none. A subclass may use them in any way."""
    if (
        policy.features_extractor_class is not FlattenExtractor
        or policy.squash_output
        or not isinstance(policy.observation_space, Box)
        or len(policy.observation_space.shape) != 1
        or not isinstance(policy.action_space, Box | Discrete | MultiDiscrete)
    ):
        return []
    if type(policy) is DQNPolicy:
        return list(policy.q_net.q_net)
    if type(policy) is ActorCriticPolicy or type(policy) is MaskableActorCriticPolicy:
        return [*policy.mlp_extractor.policy_net, policy.action_net]
    return []


def _in_numpy(module: nn.Module) -> Layer:
    if not isinstance(module, nn.Linear):
        return _ACTIVATIONS[type(module)]
    weights, bias = (each.numpy(force=True) for each in (module.weight, module.bias))
    weights = weights.T.copy()
    return lambda inputs: inputs @ weights + bias


class _NumpyActor:
    def __init__(self, modules: list[nn.Module], policy: BasePolicy) -> None:
        self._layers, self._space = [_in_numpy(each) for each in modules], policy.action_space

    def predict(
        self,
        observation: np.ndarray | dict[str, np.ndarray],
        state: tuple[np.ndarray, ...] | None = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
        action_masks: np.ndarray | None = None,
    ) -> tuple[np.ndarray, None]:
        assert deterministic
        outputs, space = np.asarray(observation, np.float32), self._space
        for layer in self._layers:
            outputs = layer(outputs)
        if isinstance(space, Box):
            shaped = outputs.reshape(outputs.shape[:-1] + space.shape)
            return np.clip(shaped, space.low, space.high), None
        if action_masks is not None:
            outputs = np.where(action_masks, outputs, -np.inf)
        if isinstance(space, MultiDiscrete):
            parts = np.split(outputs, np.cumsum(space.nvec)[:-1], axis=-1)
            return np.stack([part.argmax(axis=-1) for part in parts], axis=-1), None
        return outputs.argmax(axis=-1), None
