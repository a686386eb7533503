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
    """What each set earns in each slot of the episode of `env.reset(seed=seed)`.

    Args:
        scenario: A `Scenario`, the name of one, or the path of a scenario file.
        seed: As for `env.reset`.

    Returns:
        (horizon, m) in bps/Hz. With late reports these are the values on the true channel, with a
        column for each of `scenario.servable_sets`.

    Raises:
        InputError: In this task, a slot's earnings are no table of values for each set.

    Example:
        >>> import noma_gym
        >>> noma_gym.episode_performance("default", seed=0).shape
        (1000, 15)
    """
    scenario = as_scenario(scenario)
    source = _with_set_values(scenario).set_values(scenario)
    return draw_slots(source, key_of_seed(seed), 0, scenario.horizon)


def episode_snr_db(scenario: ScenarioLike, seed: int) -> np.ndarray:
    """The true SNRs of the episode of `env.reset(seed=seed)`. No action changes them.

    Args:
        scenario: A `Scenario`, the name of one, or the path of a scenario file.
        seed: As for `env.reset`.

    Returns:
        (horizon, n) in dB. With several cells, (horizon, cells, users, sites) at full power.
    """
    scenario = as_scenario(scenario)
    if scenario.performance is not None:
        raise InputError("performance bypasses the radio, so there are no SNRs; drop it")
    channel = task_of(scenario).true_snr(scenario)
    return decibels(draw_slots(channel, key_of_seed(seed), 0, scenario.horizon))


def performance_from_snr(snr_db: ArrayLike, scenario: Scenario) -> np.ndarray:
    """Apply a scenario's power control, cancellation and rates to SNRs of your own.

    Args:
        snr_db: (slots, n) each user's SNR if it had all the power.
        scenario: Gives the radio and the virtual users.

    Returns:
        (slots, m) each set's sum of rates in bps/Hz.

    Example:
        >>> import noma_gym
        >>> noma_gym.performance_from_snr([[20, 10]], noma_gym.Scenario(n_users=2)).round(2)
        array([[6.  , 3.46, 5.58]])
    """
    if scenario.task.serves_sets:  # any other task may use the radio as it likes
        _with_set_values(scenario)
    table = checks.table("snr_db", snr_db, "slots x users", MAX_SNR_DB)
    if table.shape[1] != scenario.n_users:
        raise InputError(f"snr_db has {table.shape[1]} columns; n_users is {scenario.n_users}")
    return evaluate_sets(linear(table)[None], scenario.radio_settings())[0][0]


def optimum(performance: ArrayLike, scenario: Scenario) -> Optimum:
    """The best value of a scheduler that knows a whole table of performance values in advance.

    A value is (total utility - penalty x final violation) / horizon.

    Args:
        performance: (horizon, m) what each virtual user earns in each slot.
        scenario: Gives the virtual users, the quotas and the penalty.

    Returns:
        An `Optimum`, with that `value` and the `thresholds` (n,) of a TBS that attains it.

    Example:
        >>> import noma_gym
        >>> scenario = noma_gym.Scenario(n_users=2, max_active=1, horizon=2)
        >>> round(noma_gym.optimum([[4, 1], [4, 3]], scenario).value, 6)
        3.5
    """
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
    """The bound that no policy can exceed in the episode of `env.reset(seed=seed)`, in any task.

    Args:
        scenario: A `Scenario`, the name of one, or the path of a scenario file.
        seed: As for `env.reset`.

    Returns:
        An `Optimum`. Its `value` bounds (total utility - penalty x final violation) / horizon, and
        its `thresholds` are the prices of the users' constraints.

    Example:
        >>> import noma_gym
        >>> scenario = noma_gym.Scenario(mean_snr_db=[0], fading="none")
        >>> round(noma_gym.episode_optimum(scenario, seed=0).value, 3)
        1.0
    """
    scenario = as_scenario(scenario)
    return task_of(scenario).optimum(scenario, key_of_seed(seed))
