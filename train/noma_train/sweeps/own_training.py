"""A user's training function: the envs that it gets, and the count of the slots that it plays."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv

from noma_agents.aids import AIDS, checked_aids
from noma_agents.registry import catalogue_of
from noma_gym import InputError, Scenario
from noma_gym.channel import key_of_seed
from noma_gym.envs import EpisodeBatch, batches_of, watched_by
from noma_gym.support import MAX_COPIES, checks
from noma_gym.tasks import layout_of, make_env, make_vector_env
from noma_train.comparison import Learner
from noma_train.protocol import first_training_seed
from noma_train.reporting import Row
from noma_train.sweeps.vector_aids import add_aids
from noma_train.training import require_training

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

NO_POLICY = "the training function returned no policy"
Env = TypeVar("Env")


class TrainingEnvs:
    """Makes the envs of one training run. Whatever their seeds, none plays a held-out episode.

    In a task of several agents, a vector env has a row for each agent of each copy.

    Attributes:
        steps: The slots that the function may play, over all envs and copies.
        slots: Those played so far. A slot counts once, however many agents act in it.
    """

    def __init__(self, scenario: Scenario, seed: int, steps: int) -> None:
        self.scenario, self.steps, self.slots = scenario, steps, 0
        self._offset = np.uint64(key_of_seed(first_training_seed(seed, 0)))
        self._team, self._last_seed = catalogue_of(scenario).team, 0

    def make(self) -> object:
        """A Gymnasium env or, in a task of several agents, a PettingZoo `ParallelEnv`."""
        env = self._counted((self._team.parallel_env if self._team else make_env)(self.scenario))
        env.reset(seed=self._next_seed())  # type: ignore[attr-defined]
        return env

    def vector(
        self,
        n_copies: int,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.SAME_STEP,
        stagger: bool = False,
        aids: Sequence[str] = (),
    ) -> VectorEnv:
        """A Gymnasium vector env, which resets a copy in the step that ends its episode."""
        env = make_vector_env(self.scenario, n_copies, autoreset_mode, stagger=stagger)
        add_aids(self._counted(env), self._fitting(aids))
        env.np_random = np.random.default_rng(self._next_seed())
        return self._team.rows(env) if self._team else env

    def sb3(self, n_copies: int, *, stagger: bool = True, aids: Sequence[str] = ()) -> "VecEnv":
        """A `VecEnv` of Stable-Baselines3."""
        require_training()
        from noma_agents.learned import NomaVecEnv, VecCells

        env = self._counted(
            NomaVecEnv(n_copies, self.scenario, aids=self._fitting(aids), stagger=stagger)
        )
        env.seed(self._next_seed())
        return VecCells(env) if self._team else env

    def _fitting(self, aids: Sequence[str]) -> list[str]:
        layout = layout_of(self.scenario)
        return [name for name in checked_aids(aids) if layout.has(AIDS[name].needs)]

    def _next_seed(self) -> int:
        self._last_seed += MAX_COPIES
        return self._last_seed

    def _counted(self, env: Env) -> Env:
        (batch,) = batches_of(env)
        batch.key_offset, batch.meter = self._offset, self._count
        return env

    def _count(self, n_slots: int, result: np.ndarray) -> None:
        self.slots += n_slots

    def _watch(self, held_out: set[int], batch: EpisodeBatch, event: str) -> None:
        """For copies of our envs, and those that the function makes by itself."""
        if event == "step" and batch.meter != self._count:
            self.slots += int(np.count_nonzero(~batch.ended))
        elif event == "reset" and not held_out.isdisjoint(batch.keys.tolist()):
            raise InputError("it starts an episode that is scored; train in the envs that it gets")


@dataclass(frozen=True)
class TrainingCall:
    """`function(envs, seed, **keywords)`, which may play `steps` slots."""

    function: Callable[..., object]
    keywords: dict[str, object]
    seed: int
    steps: int

    @classmethod
    def of(cls, learner: Learner, seed: int, steps: object) -> "TrainingCall":
        function, keywords = cast(Callable[..., object], learner.name), dict(learner.options)
        steps = checks.whole("steps", keywords.pop("steps", steps), 1)
        try:
            inspect.signature(function).bind(None, seed=seed, **keywords)
        except TypeError as error:
            raise InputError(
                f"a training function is called as train(envs, seed): {error}"
            ) from None
        return cls(function, keywords, seed, steps)

    @property
    def name(self) -> str:
        named = getattr(self.function, "func", self.function)
        return f"{named.__module__}:{getattr(named, '__qualname__', type(named).__name__)}"

    def request(self) -> Row:
        keywords = repr(self.keywords)
        return {"function": self.name, "keywords": keywords, "seed": self.seed, "steps": self.steps}

    def train(self, scenario: Scenario, scored_seeds: Sequence[int]) -> tuple[object, int]:
        """Its policy, in a form that `compare` takes, and the slots that it played."""
        envs = TrainingEnvs(scenario, self.seed, self.steps)
        with watched_by(partial(envs._watch, set(map(key_of_seed, scored_seeds)))):
            policy = self.function(envs, seed=self.seed, **self.keywords)
        if policy is None:
            raise InputError(NO_POLICY)
        if inspect.isroutine(policy) or isinstance(policy, partial):
            policy = SimpleNamespace(predict=policy)
        return envs._team.for_each(policy) if envs._team else policy, envs.slots
