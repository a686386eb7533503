"""The envs that a user's training function gets."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv

from noma_agents.aids import AIDS, checked_aids
from noma_agents.playing import own_copy, returned_policy
from noma_agents.registry import catalogue_of
from noma_gym import InputError, Scenario, score
from noma_gym.channel import key_of_seed
from noma_gym.envs import Structure, batches_of
from noma_gym.support import MAX_COPIES, checks
from noma_gym.tasks import layout_of, make_env, make_vector_env, task_of
from noma_train.comparison import Source, load_player
from noma_train.protocol import first_training_seed, optimum_values, validation_seeds
from noma_train.sweeps.training_log import TrainingLog
from noma_train.sweeps.vector_aids import add_aids
from noma_train.training import Wrap, require_training

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

REPORTED_EPISODES = 10
Env = TypeVar("Env")


class TrainingEnvs:
    """The first argument of a training function `train(envs, seed)`. It makes that run's envs.

    Whatever they are seeded with, they never play an episode that is scored, or one of another
    training seed. With several cells, a vector env has a row for each cell of each copy.

    Args:
        scenario: What the envs play. It is an attribute too.
        seed: The training seed.
        steps: The budget in slots, over all envs and copies. It is an attribute too.
        wrapper: A function that wraps each Gymnasium env, as in `compare`.

    Example:
        >>> import noma_gym, noma_train
        >>> envs = noma_train.TrainingEnvs(noma_gym.Scenario(), seed=0, steps=1000)
        >>> env = envs.vector(8)
        >>> observations, info = env.reset(seed=0)
        >>> while envs.slots < envs.steps:
        ...     observations, rewards, *_ = env.step(env.action_space.sample())
        >>> envs.slots, rewards.shape
        (1000, (8,))
    """

    def __init__(
        self, scenario: Scenario, seed: int, steps: int, wrapper: Wrap | None = None
    ) -> None:
        self.scenario, self.steps, self.log = scenario, steps, TrainingLog()
        self._offset = np.uint64(key_of_seed(first_training_seed(seed, 0)))
        self._team, self._wrapper, self._last_seed = catalogue_of(scenario).team, wrapper, 0
        self._optima: np.ndarray | None = None
        if wrapper and self._team:
            raise InputError("with several cells, a training function must wrap its envs itself")

    @property
    def slots(self) -> int:
        """The slots played so far. A slot counts once, however many cells act in it."""
        return self.log.slots

    @property
    def structure(self) -> Structure:
        """Which entries of one row's observation, and which actions, belong to which user."""
        return task_of(self.scenario).structure(self.scenario)

    def make(self) -> object:
        """One Gymnasium env or, with several cells, a PettingZoo `ParallelEnv`."""
        env = self._counted((self._team.parallel_env if self._team else make_env)(self.scenario))
        env.reset(seed=self._next_seed())  # type: ignore[attr-defined]
        return self._wrapper(env) if self._wrapper else env  # type: ignore[arg-type]

    def vector(
        self,
        n_copies: int,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.SAME_STEP,
        stagger: bool = False,
        aids: Sequence[str] = (),
    ) -> VectorEnv:
        """A Gymnasium vector env, with `layout`, `structure`, `action_masks()` and `call`.

        Args:
            n_copies: They are stepped in one compiled loop.
            autoreset_mode: By default, a copy is reset in the step that ends its episode.
                Gymnasium's observation wrappers need "NextStep".
            stagger: Truncate the copies' first episodes at different slots, so that they then play
                all parts of an episode at once.
            aids: Learning aids by name, such as "subtract-best" and "smooth-penalty". One that
                does not apply to the task is left out.
        """
        if self._wrapper:
            makers = self._wrapped_copies(n_copies, stagger, aids)
            return SyncVectorEnv(makers, autoreset_mode=autoreset_mode)
        env = make_vector_env(self.scenario, n_copies, autoreset_mode, stagger=stagger)
        add_aids(self._counted(env), self._fitting(aids))
        env.np_random = np.random.default_rng(self._next_seed())
        return self._team.rows(env) if self._team else env

    def sb3(
        self, n_copies: int, *, stagger: bool | None = None, aids: Sequence[str] = ()
    ) -> "VecEnv":
        """A `VecEnv` of Stable-Baselines3.

        Args:
            n_copies: They are stepped in one compiled loop.
            stagger: As in `vector`. It is on by default, unless there is a wrapper.
            aids: As in `vector`.
        """
        require_training()
        from stable_baselines3.common.vec_env import DummyVecEnv

        from noma_agents.learned import NomaVecEnv, VecCells

        if self._wrapper:
            return DummyVecEnv(self._wrapped_copies(n_copies, bool(stagger), aids))
        stagger = stagger is None or stagger
        env = NomaVecEnv(n_copies, self.scenario, aids=self._fitting(aids), stagger=stagger)
        self._counted(env).seed(self._next_seed())
        return VecCells(env) if self._team else env

    def report(self, policy: object) -> None:
        """Add a point to the learning curve: the score of `policy` against the slots so far.

        A copy of it plays 10 validation episodes. That costs no budget, since nothing is returned.

        Args:
            policy: Anything that the training function may return.
        """
        policy, seeds = returned_policy(policy), validation_seeds(REPORTED_EPISODES)
        if not hasattr(policy, "get_env"):  # scoring leaves a model of SB3 as it is
            with suppress(Exception):  # a copy spares its memory, its generator and its envs
                policy = own_copy(policy)
        source = Source("envs.report", self.for_scoring(policy))
        player = load_player(source, self.scenario, wrap=self._wrapper)
        self.log.is_paused = True
        try:
            values = [episode.value for episode in player.play(seeds)]
            if self._optima is None:
                self._optima = optimum_values(self.scenario, seeds)
        finally:
            self.log.is_paused = False
        fraction = None if self._optima is None else float(score(values, self._optima))
        self.log.curve.append({"steps": self.slots, "score": fraction, "value": np.mean(values)})

    def for_scoring(self, policy: object) -> object:
        """What the training function returns, in the form that `compare` takes."""
        policy = returned_policy(policy)
        return self._team.for_each(policy) if self._team else policy

    def _wrapped_copies(self, n_copies: int, stagger: bool, aids: Sequence[str]) -> list:
        if stagger or aids:
            raise InputError("envs under a wrapper take neither stagger nor aids; drop them")
        return [self.make] * checks.whole("n_copies", n_copies, 1, MAX_COPIES)

    def _fitting(self, aids: Sequence[str]) -> list[str]:
        layout = layout_of(self.scenario)
        return [name for name in checked_aids(aids) if layout.has(AIDS[name].needs)]

    def _next_seed(self) -> int:
        self._last_seed += MAX_COPIES
        return self._last_seed

    def _counted(self, env: Env) -> Env:
        (batch,) = batches_of(env)
        batch.key_offset, batch.meter = self._offset, self.log.count
        return env
