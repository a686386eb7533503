"""Any task as a constrained problem: a reward with no penalty, and a cost of its own."""

import warnings
from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from numpy.typing import ArrayLike

from noma_gym import InputError, Scenario
from noma_gym.envs import scenario_of

Info = dict[str, Any]  # as Gymnasium has it
_DECIMALS = 8  # adding up changes leaves rounding, which must not count as a violation


class CostLedger:
    """Holds back each episode's signed costs until their sum is final."""

    def __init__(self, scenario: Scenario, size: int) -> None:
        self._scenario = scenario
        self._held_back, self._slots = np.zeros(size), np.zeros(size, np.int64)

    def clear(self, rows: np.ndarray | slice) -> None:
        self._held_back[rows] = self._slots[rows] = 0

    def settle(
        self, rewards: ArrayLike, utilities: ArrayLike, signed_costs: ArrayLike, done: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The rewards without their penalty, and the costs that fall due, after one slot."""
        scenario = self._scenario
        plain = np.divide(utilities, scenario.max_performance)
        penalties = np.multiply(signed_costs, scenario.penalty / scenario.max_performance)
        if (abs(plain - penalties - rewards) > 1e-5 * (1 + abs(plain) + abs(penalties))).any():
            raise InputError(
                "Constrained needs the env's own reward and cost, and a wrapper has changed them; "
                "put Constrained inside that wrapper"
            )
        self._held_back += np.asarray(signed_costs)
        self._slots += 1
        is_due = done | (self._slots % scenario.fairness_window == 0)
        costs = np.where(is_due, self._held_back.round(_DECIMALS).clip(0), 0.0) + 0.0
        self._held_back[is_due] = self._slots[done] = 0
        return plain, costs


class Constrained(gymnasium.Wrapper, RecordConstructorArgs):
    """For safe RL: the reward is utility / M, and `info["cost"]` sums to the episode's violation.

    The cost is never negative. A user that has fallen behind can still catch up, so the violation
    is charged once it is final: in the last slot of each fairness window and of the episode. A
    truncated episode pays its violation so far, if the limit lies inside this wrapper.

    `info["signed_cost"]` is the env's own cost, each slot's change in the violation. It has the
    same sum, and is far easier to learn from.

    Args:
        env: A single env or a vector env of Gymnasium, whose reward no wrapper has changed.
    """

    def __new__(cls, env: gymnasium.Env | VectorEnv | None = None) -> "Constrained":
        if isinstance(env, VectorEnv):
            return VectorConstrained(env)  # type: ignore[return-value]
        return super().__new__(cls)

    def __init__(self, env: gymnasium.Env) -> None:
        if not isinstance(env, gymnasium.Env):
            raise InputError(
                "Constrained wraps an env of Gymnasium; for one of Stable-Baselines3, use "
                "noma_agents.learned.VecConstrained"
            )
        RecordConstructorArgs.__init__(self)
        gymnasium.Wrapper.__init__(self, env)
        self._ledger = CostLedger(scenario_of(env), 1)

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[np.ndarray, Info]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._ledger.clear(slice(None))
        return observation, info | {"signed_cost": info["cost"]}

    def step(self, action: ArrayLike) -> tuple[np.ndarray, SupportsFloat, bool, bool, Info]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        done = np.array([terminated or truncated])
        plain, (cost,) = self._ledger.settle(float(reward), info["utility"], info["cost"], done)
        info = info | {"cost": cost, "signed_cost": info["cost"]}
        return observation, float(plain), terminated, truncated, info


class VectorConstrained(VectorWrapper):
    """What `Constrained` makes of a vector env, in any autoreset mode."""

    def __init__(self, env: VectorEnv) -> None:
        super().__init__(env)
        self._ledger = CostLedger(scenario_of(env), env.num_envs)
        self._ended = np.zeros(env.num_envs, bool)
        # Older Gymnasium's sync envs share one metadata, so the attribute is the surer source.
        self._mode = getattr(env.unwrapped, "autoreset_mode", AutoresetMode.NEXT_STEP)
        if self._mode is AutoresetMode.SAME_STEP:
            warnings.warn(
                "under SameStep, an episode's last cost is in info['final_info']['cost'] and not "
                "in info['cost']; without fairness windows, that is all of its cost",
                stacklevel=3,
            )

    def reset(
        self, *, seed: int | list[int] | None = None, options: Info | None = None
    ) -> tuple[np.ndarray, Info]:
        rows = (options or {}).get("reset_mask", slice(None))  # which some envs remove
        observations, info = self.env.reset(seed=seed, options=options)  # type: ignore[arg-type]
        self._ledger.clear(rows)
        self._ended[rows] = False
        return observations, _with_costs(info, info["cost"].copy())

    def step(
        self, actions: ArrayLike
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, Info]:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        done, final = terminated | truncated, info.get("final_info")
        utilities, signed_costs = (
            np.where(done, final[name], info[name]) if final else info[name]
            for name in ("utility", "cost")
        )
        rewards, costs = self._ledger.settle(rewards, utilities, signed_costs, done)
        if self._mode is AutoresetMode.NEXT_STEP:
            self._ledger.clear(self._ended)  # these copies were reset, and played no slot
            self._ended = done
        if final:
            info = info | {"final_info": _with_costs(final, costs * done)}
            costs = costs * ~done
        return observations, rewards, terminated, truncated, _with_costs(info, costs)


def _with_costs(info: Info, costs: np.ndarray) -> Info:
    return info | {"cost": costs, "signed_cost": info["cost"], "_signed_cost": info["_cost"].copy()}
