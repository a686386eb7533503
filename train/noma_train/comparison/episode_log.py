"""`log_episode`: what happened to each user in each slot of one episode."""

import collections
from typing import TYPE_CHECKING

import numpy as np

from noma_agents import Episode
from noma_gym import InputError, Scenario
from noma_gym.envs import EpisodeBatch, EpisodeStats
from noma_gym.scenario import ScenarioLike
from noma_gym.support import checks, running_own_code
from noma_gym.tasks import task_of
from noma_train.comparison.agents import one_agent
from noma_train.comparison.loading import load_player
from noma_train.comparison.players import Player
from noma_train.protocol import require_scorable

if TYPE_CHECKING:
    import pandas

_MAX_ROWS = 5_000_000
_TYPE_BY_COLUMN = {  # in order; "Int64" and "boolean" can hold a missing value
    "snr_db": "float64",
    "served": "bool",
    "power_fraction": "float64",
    "decoding_order": "Int64",
    "rate_bps_hz": "float64",
}


@running_own_code()
def log_episode(
    agent: object,
    scenario: ScenarioLike = None,
    seed: int = 0,
    *,
    model: str = "best",
    **fields: object,
) -> "pandas.DataFrame":
    """Play the episode of `env.reset(seed=seed)`, and return a row for each slot and user.

    Its columns are:

    - `slot` and `user`, both counted from 0.
    - `snr_db`, the user's true SNR.
    - `served`, whether the user was in the chosen set.
    - `power_fraction`, its part of the base station's power, or on the uplink of its own.
    - `decoding_order`, which is 0 for the message that is decoded first.
    - `rate_bps_hz`, the rate that it earned.

    Each task's page lists the columns that it adds. Without a radio there are no SNRs, powers or
    order. A user that is not served has no order.

    Args:
        agent: One policy, in any form that `compare` takes.
        scenario: A `Scenario`, a suite name or a TOML file. By default, that of a run folder.
            On a trace, all but classical schedulers play the evaluation part, as in `compare`.
        seed: Of the episode.
        model: Whether a run folder plays its "best" or "last" model.
        **fields: Scenario fields, on top of `scenario`.

    Returns:
        A pandas `DataFrame` of horizon x users rows.

    Example:
        >>> log = log_episode("tbs", n_users=3, horizon=10)
        >>> len(log), int(log["slot"].max())
        (30, 9)
    """
    seed = checks.whole("seed", seed, 0)
    checks.choice("model", model, ("best", "last"))
    source, played_on = one_agent(agent, scenario, fields)
    require_loggable(played_on)
    require_scorable(played_on, seeds=[])
    return play_with_log(load_player(source, played_on, model), seed)[1]


def require_loggable(scenario: Scenario) -> None:
    n_users = task_of(scenario).count_users(vars(scenario))
    if (n_rows := scenario.horizon * n_users) > _MAX_ROWS:
        raise InputError(
            f"the log would have {n_rows:,} rows, and the limit is {_MAX_ROWS:,}; "
            f"use a horizon of at most {_MAX_ROWS // n_users:,}"
        )


def play_with_log(player: Player, seed: int) -> tuple[Episode, "pandas.DataFrame"]:
    import pandas

    task = task_of(player.scenario)
    shape = player.scenario.horizon, task.count_users(vars(player.scenario))
    tables: dict[str, np.ndarray] = collections.defaultdict(lambda: np.empty(shape))

    def note_slot(episodes: EpisodeBatch, stats: EpisodeStats) -> None:
        for name, (by_user,) in episodes.details().items():
            tables[name][stats.slots - 1] = by_user

    episode = player.follow(seed, note_slot)
    slots, users = np.indices(shape)
    kinds = _TYPE_BY_COLUMN | dict(task.log_columns)
    columns = {
        name: pandas.Series(tables[name].ravel()).astype(kinds.get(name, "float64"))
        for name in (*kinds, *tables)
        if name in tables
    }
    return episode, pandas.DataFrame({"slot": slots.ravel(), "user": users.ravel()} | columns)
