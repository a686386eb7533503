"""The one loop that plays a policy through an environment, one `predict` in each slot."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np
from gymnasium import Env

from noma_agents.classical import Agent
from noma_agents.playing.asking import Asker
from noma_gym import InputError, Scenario
from noma_gym.channel import key_of_seed
from noma_gym.envs import Episode, EpisodeBatch, EpisodeStats
from noma_gym.tasks import make_vector_env, task_of

_MAX_BATCH, _MAX_BATCH_VALUES = 500, 10**7


class Policy(Protocol):
    @property
    def predict(self) -> Callable[..., object]: ...


def play(
    policy: Policy,
    env: Any,  # single or vector, whose signatures differ
    seed: int | Sequence[int],
    on_slot: Callable[[EpisodeBatch, EpisodeStats], None] | None = None,
) -> list[Episode]:
    """One episode of a single env, or one for each copy of a vector env, under any wrappers.

    `predict` gets the keywords that it names. The results come from the env's core, so they
    are the true ones whatever the wrappers show. `on_slot` is called from there too.
    """
    core, is_single = env.unwrapped, isinstance(env, Env)
    batch = core.episodes
    stats, ask = batch.new_stats(), Asker(policy.predict, env.action_space.shape)

    masks = env.get_wrapper_attr("action_masks") if is_single else core.action_masks
    first_key = key_of_seed(np.ravel(np.array(seed, object))[0])

    def listen(episodes: EpisodeBatch) -> None:
        stats.record(episodes)
        if episodes.keys.item(0) != first_key or episodes.slots.item(0) != stats.slots:
            raise InputError(
                "the env is not in the episode that is being scored; a wrapper must pass the seed "
                "of reset on, and must neither step during reset nor reset during step"
            )
        if on_slot:
            on_slot(episodes, stats)

    observation, _ = env.reset(seed=seed)
    batch.listener, made_for = listen, getattr(policy, "env", None)
    if isinstance(policy, Agent):  # some read the cell or the exact channel from there
        policy.env = env
    try:
        while stats.slots < core.scenario.horizon:
            action = ask(observation, np.full(batch.size, stats.slots == 0), masks)
            observation, _, terminated, truncated, _ = env.step(action)
            if is_single and (terminated or truncated):
                break
    finally:
        batch.listener = None
        if isinstance(policy, Agent):
            policy.env = made_for
    if stats.slots < core.scenario.horizon:
        raise InputError(
            f"a wrapper ended the episode after {stats.slots:,} of {core.scenario.horizon:,} "
            "slots, and only whole episodes have a score; drop it, or set horizon"
        )
    return stats.episodes()


def play_in_batches(agent: Policy, scenario: Scenario, seeds: Sequence[int]) -> Iterator[Episode]:
    """For an agent whose `predict` takes a batch of observations."""
    size = max(1, min(_MAX_BATCH, _MAX_BATCH_VALUES // task_of(scenario).held_values(scenario)))
    for first in range(0, len(seeds), size):
        chosen = seeds[first : first + size]
        yield from play(agent, make_vector_env(scenario, len(chosen)), chosen)
