"""A trained SB3 policy as an agent for the plain environment."""

import inspect
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial
from os import PathLike
from typing import NamedTuple, cast

import numpy as np
import torch
from gymnasium.spaces import Box, Discrete, MultiDiscrete, Space
from numpy.typing import ArrayLike
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.vec_env import VecNormalize

from noma_agents.aids import RateMeansAid, RateTracker
from noma_agents.catalogue import Masks
from noma_agents.classical import Agent, Arrays, LastCall, Predictor, one_or_all
from noma_agents.learned.compiled_threshold import LearnedThresholds
from noma_agents.learned.preprocessing import (
    check_scaling,
    find_statistics,
    preprocessed,
    stacked_frames,
    within,
    wrapper_notes,
)
from noma_agents.learned.threshold_policy import (
    MaskableThresholdPolicy,
    ThresholdMixin,
    ThresholdPolicy,
)
from noma_agents.memory_policy import Memory
from noma_agents.multi_cell.learned.trained import cell_agent, cell_spaces
from noma_agents.registry import catalogue_of
from noma_gym import InputError, Scenario
from noma_gym.envs import scenario_of
from noma_gym.tasks import task_of

Statistics = VecNormalize | str | PathLike[str] | None


def require_same_actions(trained_on: Scenario, scenario: Scenario) -> None:
    """Spaces of the same size can still give the actions another meaning."""
    for name in task_of(scenario).action_fields:
        if getattr(trained_on, name) != getattr(scenario, name):
            raise InputError(
                f"the model was trained on other {name}, so its actions would mean something "
                "else here; use the same list"
            )


def _has_actions(policy: BasePolicy, fitting: Space) -> bool:
    """A `Box` may have any precision."""
    actions = policy.action_space
    if not (isinstance(actions, Box) and isinstance(fitting, Box)):
        return actions == fitting
    if actions.shape != fitting.shape:
        return False
    if not np.allclose([actions.low, actions.high], [fitting.low, fitting.high]):
        raise InputError(
            f"the model's actions are {actions} and this scenario's are {fitting}, so their bounds "
            "differ, as under RescaleAction; give compare that wrapper too, with wrapper="
        )
    return True


class PolicyState(NamedTuple):
    appended: np.ndarray  # (batch, k) the rate means, or the policy's memory
    frames: np.ndarray  # (batch, k) the stack of observations, oldest first
    # A recurrent policy's state covers the whole batch, so the row with the latest call has it.
    recurrent: np.ndarray
    calls: np.ndarray


class TrainedAgent(Predictor[PolicyState]):
    """Plays the plain environment, and gives a policy the inputs that it was trained with.

    Those are the masks, the running means of `RateMeans`, a policy's own `memory`, the scaling
    of VecNormalize and the frames of VecFrameStack. It also undoes `FlatAction`. A policy must fit
    the scenario's spaces, unless it is one of ours that plays any number of users. In a network, a
    policy for one cell plays in every cell, and always deterministically.

    Args:
        model: An SB3 model or its policy.
        env: An environment or a `Scenario`.
        statistics: A VecNormalize, or the file that it saved. By default it is the one around the
            model's own env, or else around `env`.

    Attributes:
        notes: What had to be assumed about the model's training, in sentences.
        env: The environment that it was given, if any.
        trained_on: The scenario of the model's own env, if it has one.

    Example:
        >>> from stable_baselines3 import PPO
        >>> from noma_agents.learned import NomaVecEnv
        >>> env = NomaVecEnv(4)
        >>> actions, state = TrainedAgent(PPO("MlpPolicy", env), env).predict(env.reset())
        >>> actions.shape
        (4,)
    """

    # Agents that an earlier release pickled have none of these.
    statistics: VecNormalize | None = None
    trained_on: Scenario | None = None
    env: object = None
    _flat_actions: np.ndarray | None = None
    _n_frames = 1
    _memory: Memory | None = None
    _tasks_own: Agent | None = None
    _training_notes: Sequence[str] = ()
    notes: Sequence[str] = ()

    def __init__(self, model: object, env: object, *, statistics: Statistics = None) -> None:
        super().__init__(scenario_of(env))
        self.env = None if isinstance(env, Scenario) else env
        trained = getattr(model, "policy", model)
        if not isinstance(trained, BasePolicy):
            raise InputError(
                f"TrainedAgent takes an SB3 model or its policy, not {model!r:.60}; "
                "load_agent reads a .zip"
            )
        if wrapper := getattr(model, "training_wrapper", None):
            raise InputError(
                f"the model was trained through the wrapper {wrapper}; give its run folder, which "
                "applies that"
            )
        self.policy, self._size = trained, self._layout.size
        if for_scenario := getattr(trained, "for_scenario", None):
            self.policy = for_scenario(self.scenario)
        if isinstance(memory := getattr(self.policy, "memory", None), Memory):
            self._memory = memory
        as_agent = getattr(trained, "as_agent", None)
        is_discrete = isinstance(trained.action_space, Discrete)
        is_a_cells = is_discrete and catalogue_of(self.scenario).is_multi_agent and not as_agent
        if as_agent or self._memory:
            frame_size = self._size + (self._memory.size if self._memory else 0)
        else:
            frame_size, self._n_frames = self._cell_frames() if is_a_cells else self._frames()
        self.uses_rate_means = frame_size > self._size and not (self._memory or is_a_cells)
        self.uses_masks = "action_masks" in inspect.signature(self.policy.predict).parameters

        if isinstance(model, TrainedAgent) and statistics is None:
            self.statistics, self.trained_on = model.statistics, model.trained_on
            self._training_notes = model._training_notes
        else:
            self._read_training(model, trained, env, statistics)
        self._check_statistics(frame_size)
        if as_agent:
            self._tasks_own = as_agent(self.scenario)
        elif is_a_cells:
            shown = partial(preprocessed, self.statistics)
            self._tasks_own = cell_agent(self.policy, self.scenario, self._n_frames, shown)
        if self.trained_on is not None:
            self.require_same_actions(self.trained_on)
        self.notes = list(self._training_notes)
        self._tracker = RateTracker(self.scenario)
        self._shown: np.ndarray = np.zeros(0)

    def _frames(self) -> tuple[int, int]:
        """The size of one frame of the policy's observation, and the number of frames."""
        n, task = self.scenario.n_users, task_of(self.scenario)
        space = self.policy.observation_space
        taken = fitting = task.action_space(self.scenario)
        if isinstance(self.policy.action_space, Discrete) and isinstance(fitting, MultiDiscrete):
            self._flat_actions = task.flat_actions(self.scenario)
            taken = Discrete(len(self._flat_actions))
        if _has_actions(self.policy, taken) and isinstance(space, Box):
            for frame_size in (self._size, self._size + n * self._layout.has(RateMeansAid.needs)):
                if n_frames := stacked_frames(space, frame_size):
                    return frame_size, n_frames
        raise InputError(
            f"the model has actions {self.policy.action_space} and observations of shape "
            f"{space.shape}, but this scenario's {n} users give {fitting} and ({self._size},); use "
            "the users, sets, windows and reports that it was trained on, or train set-q, which "
            "plays any size. Of the wrappers that change the shape, only RateMeans and "
            "VecFrameStack are repeated"
        )

    def _cell_frames(self) -> tuple[int, int]:
        """The same for a policy that each cell plays."""
        space = cast(Box, self.policy.observation_space)
        size, actions = cell_spaces(self.policy, self.scenario)
        if self.policy.action_space == actions and (n_frames := stacked_frames(space, size)):
            return size, n_frames
        raise InputError(
            f"the model plays one cell, with actions {self.policy.action_space} and observations "
            f"of shape {space.shape}, but each of this scenario's {self.scenario.n_cells} cells "
            f"has {actions} and ({size},); use the n_cells, n_users and power levels that it was "
            "built for. Of the wrappers that change the shape, only VecFrameStack is repeated"
        )

    def require_same_actions(self, trained_on: Scenario) -> None:
        """Refuse a policy whose actions meant something else in that scenario."""
        if not (hasattr(self.policy, "for_scenario") or hasattr(self.policy, "as_agent")):
            require_same_actions(trained_on, self.scenario)

    def _read_training(
        self, model: object, trained: BasePolicy, env: object, statistics: Statistics
    ) -> None:
        attributes = {} if model is trained or isinstance(model, TrainedAgent) else vars(model)
        own_env = attributes.get("env")
        self.statistics = find_statistics(statistics, own_env, env)
        with suppress(InputError):
            self.trained_on = scenario_of(own_env)
        space = cast(Box, trained.observation_space)
        notes = check_scaling(attributes, space, self._n_frames, self.statistics)
        notes += wrapper_notes(own_env)
        if self.uses_rate_means and not self.has_thresholds:
            notes.append(
                "Its observation has one more value for each user, taken to be that of RateMeans."
            )
        if self._n_frames > 1 and own_env is None:
            notes.append(
                f"Its observation is taken to be {self._n_frames} frames of VecFrameStack."
            )
        self._training_notes = notes

    def _check_statistics(self, frame_size: int) -> None:
        if self.statistics and hasattr(self.policy, "as_agent"):
            raise InputError("this policy reads plain observations; leave out VecNormalize")
        sizes = (frame_size, frame_size * self._n_frames)
        if self.statistics and (size := self.statistics.obs_rms.mean.size) not in sizes:  # type: ignore[attr-defined]
            raise InputError(
                f"the statistics are for observations of {size} values, and this scenario gives "
                f"the model {frame_size}; use those of its training, on a scenario of that size"
            )

    def predict(
        self,
        observation: ArrayLike,
        state: Arrays | None = None,
        episode_start: ArrayLike | None = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, PolicyState]:
        """The action for a plain observation, or those for a batch, and the next state.

        The arguments are SB3's. Without `state`, it continues from its last call.
        """
        if self._tasks_own:
            return self._tasks_own.predict(observation, state or None)
        self._deterministic = deterministic
        return super().predict(observation, state or None)

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> PolicyState:
        n_appended = self._memory.size if self._memory else self.scenario.n_users
        n_stacked = (self._size + n_appended * self.uses_rate_means) * self._n_frames
        return PolicyState(
            np.zeros((len(rows), n_appended), np.float32),
            np.zeros((len(rows), n_stacked * (self._n_frames > 1)), np.float32),
            np.full(len(rows), None),
            np.zeros(len(rows), np.int64),
        )

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: PolicyState) -> np.ndarray:
        options = {"action_masks": self._masks(observations)} if self.uses_masks else {}
        if self.uses_rate_means or self._memory:
            state.appended[:] = (self._memory or self._tracker).update(state.appended, observations)
            observations = np.hstack([observations, state.appended])
        self._shown = preprocessed(self.statistics, observations, state.frames)
        recurrent = state.recurrent[state.calls.argmax()]
        actions, recurrent = self.policy.predict(
            self._shown, recurrent, slots == 0, self._deterministic, **options
        )
        state.recurrent.fill(recurrent)
        state.calls[:] = state.calls.max() + 1
        return actions if self._flat_actions is None else self._flat_actions[actions]

    def __setstate__(self, attributes: dict[str, object]) -> None:
        """Older pickles hold the state as a plain tuple, or a stand-in for a central policy."""
        vars(self).update(attributes)
        if not isinstance(self._tasks_own, Agent):
            self._tasks_own = None
        if plain := vars(self).pop("_state", None):
            appended, recurrent, *frames = plain
            state = self.first_state(appended, np.arange(len(appended)))
            state = state._replace(appended=appended, frames=np.hstack(frames or [state.frames]))
            state.recurrent.fill(recurrent)
            state.calls[:] = 1
            self._last_call = LastCall(np.full(len(appended), -1), state, state)

    def checked_observations(self, observation: ArrayLike) -> np.ndarray:
        """A model may have been trained on values beyond the plain space."""
        observations = np.atleast_2d(np.asarray(observation, np.float32))
        if observations.shape[1:] != (self._size,):
            raise InputError(
                f"this agent takes the plain observation of {self._size} values, and got shape "
                f"{np.shape(observation)}; drop wrappers that change observations"
            )
        if self.statistics and not within(observations, self._space):
            raise InputError(
                "this agent scales observations itself, and got one outside the plain "
                "observation_space; step an env without VecNormalize"
            )
        return observations

    @cached_property
    def _tasks_masks(self) -> Masks | None:
        make = catalogue_of(self.scenario).masks
        return make and make(self.scenario)

    def _masks(self, observations: np.ndarray) -> np.ndarray:
        """Those of the env, from its observations."""
        space = self.policy.action_space
        sizes = space.nvec if isinstance(space, MultiDiscrete) else [cast(Discrete, space).n]
        if not (self._layout.has("shares") and self.scenario.task.serves_sets):  # nothing is masked
            return np.ones((len(observations), np.sum(sizes)), bool)
        slots, counts = self.progress.slots(observations), self.progress.counts(observations)
        if self._tasks_masks:
            return self._tasks_masks(counts, slots).reshape(len(slots), -1)
        masks = self.safe_groups(counts, slots)
        if self._flat_actions is not None:
            return masks[:, self._flat_actions[:, 0]]
        return np.hstack([masks, np.ones((len(masks), sum(sizes[1:])), bool)])  # any margin will do

    def scheduler(self) -> Agent | None:
        """For `simulate`: a compiled threshold policy, the task's own agent, or else None."""
        is_ours = type(self.policy) in (ThresholdPolicy, MaskableThresholdPolicy)
        if not is_ours or self.statistics:
            return self._tasks_own
        actor = self.policy.get_submodule("mlp_extractor.actor")
        return LearnedThresholds(
            self.scenario,
            {name: weights.numpy() for name, weights in actor.state_dict().items()},
            uses_rate_means=self.uses_rate_means,
            obey_masks=self.uses_masks,
        )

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
        return self.scenario.max_performance * one_or_all(latest)
