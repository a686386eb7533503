"""The policies that `train` offers. A new policy is one entry of `POLICIES`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from noma_gym import ENV_ID, Scenario
from noma_gym.scenario import LINK_ADAPTATION_ENV_ID

# Up to here the deadline is always in view, so the true return can be learned without discounting.
_SHORT_HORIZON_SLOTS = 50
_COHERENCE_CYCLES = 0.423  # the usual rule: coherence time = 0.423 / Doppler frequency
_LONGEST_SIGHT_SLOTS = 100

Hyperparameters = dict[str, Any]


@dataclass(frozen=True)
class Policy:
    """A kind of network, with what it needs in order to learn well.

    Attributes:
        aids: The default learning aids. Those that do not apply to a task are left out.
        tune: From an algorithm's default hyperparameters to this policy's, for a scenario.
        sizes: The hyperparameters that shape the network, each with a value of its type.
        env_ids: The tasks that it can play.
        classes: "module:Class" for each algorithm that it fits. None means every algorithm's MLP.
        make_kwargs: "module:function" that takes the scenario and the sizes, and returns the
            class's `policy_kwargs`. Without it, the sizes are the `policy_kwargs`.
        wrapper: "module:Class" of a VecEnvWrapper that it trains through.
        callback: "module:Class" of a callback that sets its reward, in place of the aids.
    """

    aids: tuple[str, ...]
    tune: Callable[[Hyperparameters, Scenario], Hyperparameters]
    sizes: dict[str, Any]
    env_ids: tuple[str, ...]
    classes: dict[str, str] | None = None
    make_kwargs: str | None = None
    wrapper: str | None = None
    callback: str | None = None


def _changed(defaults: Hyperparameters, **changes: Any) -> Hyperparameters:
    """Only those that the algorithm has."""
    return {name: changes.get(name, value) for name, value in defaults.items()}


def _tune_mlp(defaults: Hyperparameters, scenario: Scenario) -> Hyperparameters:
    if scenario.horizon <= _SHORT_HORIZON_SLOTS:
        return _changed(defaults, gamma=1.0, gae_lambda=0.5)
    return defaults


def _tune_threshold(defaults: Hyperparameters, scenario: Scenario) -> Hyperparameters:
    tuned = _changed(defaults, gamma=0.9, gae_lambda=0.7, batch_size=1024) | {"width": 32}
    del tuned["net_arch"]
    if scenario.doppler_hz is not None:
        # A discount that cannot see to the end of a fade teaches the policy not to wait for it.
        per_slot = scenario.doppler_hz * scenario.slot_s / _COHERENCE_CYCLES
        per_slot = max(per_slot, 1 / min(scenario.fairness_window, _LONGEST_SIGHT_SLOTS))
        tuned["gamma"] = max(tuned["gamma"], round(1 - per_slot, 3))
        tuned["gae_lambda"] = max(tuned["gae_lambda"], round(1 - 4 * per_slot, 2))
    return _tune_mlp(tuned, scenario)


def _tune_forecast(defaults: Hyperparameters, scenario: Scenario) -> Hyperparameters:
    """The actor need look only as far ahead as an outcome tells of the channel."""
    tuned = _changed(
        defaults, gamma=0.85, gae_lambda=0.7, ent_coef=0.0, n_epochs=1, batch_size=1024
    )
    del tuned["net_arch"]
    return tuned | {"width": 128}


POLICIES = {
    "mlp": Policy(
        ("subtract-best", "smooth-penalty"),
        _tune_mlp,
        {"net_arch": []},
        (ENV_ID, LINK_ADAPTATION_ENV_ID),
    ),
    "threshold": Policy(
        ("hindsight-regret", "rate-means"),
        _tune_threshold,
        {"width": 0},
        (ENV_ID,),
        {
            "ppo": "noma_agents.learned:ThresholdPolicy",
            "maskable-ppo": "noma_agents.learned:MaskableThresholdPolicy",
            "a2c": "noma_agents.learned:ThresholdPolicy",
        },
        "noma_agents.learned:threshold_kwargs",
    ),
    "forecast": Policy(
        (),
        _tune_forecast,
        {"width": 0},
        (LINK_ADAPTATION_ENV_ID,),
        {
            "ppo": "noma_agents.learned:ForecastPolicy",
            "maskable-ppo": "noma_agents.learned:MaskableForecastPolicy",
        },
        "noma_agents.learned:forecast_kwargs",
        "noma_agents.learned:VecLinkMemory",
        "noma_agents.learned:ForecastTraining",
    ),
}
