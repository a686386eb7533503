"""One episode's channel, performance vectors and optimum, without an environment."""

import numpy as np
from numpy.typing import ArrayLike

from noma_gym.bound import Optimum, table_optimum
from noma_gym.channel import draw_slots, key_of_seed
from noma_gym.radio import MAX_SNR_DB, decibels, evaluate_sets, linear
from noma_gym.scenario import Scenario, ScenarioLike, as_scenario
from noma_gym.support import InputError, checks
from noma_gym.tasks.shares import ShareTask
from noma_gym.tasks.table import task_of


def _with_set_values(scenario: Scenario) -> ShareTask:
    if not (isinstance(task := task_of(scenario), ShareTask) and task.has_set_values):
        raise InputError(
            f"what a slot of {scenario.env_id} earns is no table of values for each set; its "
            "bound is episode_optimum(scenario, seed), and its channel episode_snr_db"
        )
    return task


def episode_performance(scenario: ScenarioLike, seed: int) -> np.ndarray:
    """(horizon, m) in bps/Hz: what `env.reset(seed=seed)` will offer, whatever the actions.

    With late reports these are the values on the true channel, for `scenario.servable_sets`.
    """
    scenario = as_scenario(scenario)
    source = _with_set_values(scenario).set_values(scenario)
    return draw_slots(source, key_of_seed(seed), 0, scenario.horizon)


def episode_snr_db(scenario: ScenarioLike, seed: int) -> np.ndarray:
    """(horizon, n): the true SNRs of the episode that `env.reset(seed=seed)` starts.

    With several cells they are (horizon, cells, users, sites), at full power.
    """
    scenario = as_scenario(scenario)
    if scenario.performance is not None:
        raise InputError("performance bypasses the radio, so there are no SNRs; drop it")
    channel = task_of(scenario).true_snr(scenario)
    return decibels(draw_slots(channel, key_of_seed(seed), 0, scenario.horizon))


def performance_from_snr(snr_db: ArrayLike, scenario: Scenario) -> np.ndarray:
    """The scenario's radio on your own channel: (slots, n) in dB to (slots, m) in bps/Hz."""
    if scenario.problem is None:
        _with_set_values(scenario)
    table = checks.table("snr_db", snr_db, "slots x users", MAX_SNR_DB)
    if table.shape[1] != scenario.n_users:
        raise InputError(f"snr_db has {table.shape[1]} columns; n_users is {scenario.n_users}")
    return evaluate_sets(linear(table)[None], scenario.radio_settings())[0][0]


def optimum(performance: ArrayLike, scenario: Scenario) -> Optimum:
    """The best (utility - penalty x violation) / horizon on one episode's (horizon, m) array."""
    if not isinstance(scenario, Scenario):
        raise InputError("scenario must be a Scenario, such as env.unwrapped.scenario")
    _with_set_values(scenario)
    table = checks.table("performance", performance, "horizon x virtual users")
    shape = (scenario.horizon, len(scenario.servable_sets))
    if table.shape != shape:
        raise InputError(
            f"performance has shape {table.shape}, but this scenario's episodes have shape "
            f"{shape}; pass one whole episode, or change horizon"
        )
    return table_optimum(scenario, table)


def episode_optimum(scenario: ScenarioLike, seed: int) -> Optimum:
    """The bound that no policy can exceed in the episode of `env.reset(seed=seed)`, in any task."""
    scenario = as_scenario(scenario)
    return task_of(scenario).optimum(scenario, key_of_seed(seed))
