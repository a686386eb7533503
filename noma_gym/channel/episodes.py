"""One episode's channel and performance vectors, without an environment."""

import pkgutil
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from noma_gym.channel.sources import Block, fitting_block_slots, make_source
from noma_gym.channel.stage import Stage
from noma_gym.numerics import next_key
from noma_gym.radio import MAX_SNR_DB, decibels, evaluate_sets, linear
from noma_gym.scenario import DECLARATIONS, Scenario, ScenarioLike, as_scenario
from noma_gym.support import InputError, checks

_MOTION = ("doppler_hz", "mobility", "min_speed_m_s", "max_speed_m_s")


def key_of_seed(seed: int) -> int:
    """The key of the episode that `env.reset(seed=seed)` starts."""
    return next_key(np.random.default_rng(checks.whole("seed", seed, 0)))


def _draws(stage: Stage, key: int, first_slot: int, n_slots: int) -> Iterator[tuple[Any, int]]:
    """Each block of a batch of one, with the slots that are still wanted."""
    rows = np.zeros(1, np.int64)
    stage.start(rows, np.array([key], np.uint64))
    for done in range(0, n_slots, stage.block_slots):
        yield stage.draw(rows, rows + first_slot + done), n_slots - done


def episode_draws(scenario: Scenario, key: int) -> Iterator[Block]:
    """The episode as consecutive blocks, each a batch of one, in constant memory."""
    for block, wanted in _draws(make_source(scenario, 1), key, 0, scenario.horizon):
        yield slots_of(block, slice(wanted))


def slots_of(block: Block, slots: slice) -> Block:
    return Block(*(array[:, slots] for array in block))


def with_set_values(scenario: Scenario) -> Scenario:
    if not scenario.task.has_set_values:
        raise InputError(
            f"what a slot of {scenario.env_id} earns is no table of values for each set; its "
            "bound is episode_optimum(scenario, seed), and its channel episode_snr_db"
        )
    return scenario


def episode_performance(scenario: ScenarioLike, seed: int) -> np.ndarray:
    """(horizon, m) in bps/Hz: what `env.reset(seed=seed)` will offer, whatever the actions.

    With late reports these are the values on the true channel, for `scenario.servable_sets`.
    """
    scenario = with_set_values(as_scenario(scenario))
    source = scenario.task.set_values(scenario)
    draws = _draws(source, key_of_seed(seed), 0, scenario.horizon)
    return np.concatenate([block.performance[0, :wanted] for block, wanted in draws])


def episode_snr_db(scenario: ScenarioLike, seed: int) -> np.ndarray:
    """(horizon, n): the true SNRs of the episode that `env.reset(seed=seed)` starts.

    With several cells they are (horizon, cells, users, sites), at full power.
    """
    scenario = as_scenario(scenario)
    if scenario.performance is not None:
        raise InputError("performance bypasses the radio, so there are no SNRs; drop it")
    kind = pkgutil.resolve_name(scenario.task.channel_class)
    channel = kind(scenario, 1, fitting_block_slots(scenario, scenario.n_users))
    draws = _draws(channel, key_of_seed(seed), 0, scenario.horizon)
    return decibels(np.concatenate([snr[0, :wanted] for snr, wanted in draws]))


def performance_from_snr(snr_db: ArrayLike, scenario: Scenario) -> np.ndarray:
    """The scenario's radio on your own channel: (slots, n) in dB to (slots, m) in bps/Hz."""
    with_set_values(scenario)
    table = checks.table("snr_db", snr_db, "slots x users", MAX_SNR_DB)
    if table.shape[1] != scenario.n_users:
        raise InputError(f"snr_db has {table.shape[1]} columns; n_users is {scenario.n_users}")
    return evaluate_sets(linear(table)[None], scenario.radio_settings())[0][0]


def cell_sample(scenario: Scenario, key: int, n_slots: int) -> np.ndarray:
    """(n_slots, m) from the distribution of an episode's cell: its users, with other fading.

    A recording has no distribution but itself, so its episode repeats.
    """
    if scenario.doppler_hz is not None or scenario.mobility != "static":
        still = (*_MOTION, "slot_s") if scenario.trace is None else _MOTION
        scenario = scenario.replace(**{name: DECLARATIONS[name].default for name in still})
    draws = _draws(make_source(scenario, 1), key, scenario.horizon, n_slots)
    return np.concatenate([block.performance[0, :wanted] for block, wanted in draws])
