"""How much work a comparison is: whether it can end, and how far it has come."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from noma_gym import InputError, Scenario
from noma_gym.support import MAX_SCORED_VALUES, slots_counted
from noma_train.runtime import printable, progress_bar

_QUICK_VALUES = 3 * 10**7


def _values_in_episode(scenario: Scenario) -> int:
    return scenario.horizon * len(scenario.servable_sets)


def refuse_endless(scenario: Scenario, n_episodes: int) -> None:
    m = len(scenario.servable_sets)
    fitting_episodes = MAX_SCORED_VALUES // _values_in_episode(scenario)
    if n_episodes > fitting_episodes:
        fewer = f", or episodes to at most {fitting_episodes:,}" if fitting_episodes else ""
        raise InputError(
            f"{n_episodes:,} episode(s) of {scenario.horizon:,} slots with {m:,} virtual users "
            "would take weeks or more for each agent; lower horizon to at most "
            f"{MAX_SCORED_VALUES // (n_episodes * m):,}{fewer}"
        )


@contextmanager
def scoring_stages(
    scenario: Scenario, n_episodes: int, n_stages: int, *, show: bool
) -> Iterator[Callable[[str], AbstractContextManager[None]]]:
    """Yield a function to enter with the title of each stage, which goes over every episode once.

    Agents differ a hundredfold in speed, so in long work each stage gets its own estimate.
    """
    n_slots, numbers = n_episodes * scenario.horizon, iter(range(1, n_stages + 1))

    @contextmanager
    def with_own_bar(title: str) -> Iterator[None]:
        numbered = f"{printable(title)} ({next(numbers)} of {n_stages})"
        with progress_bar(numbered, n_slots, show=show) as advance, slots_counted(advance):
            yield

    if n_episodes * _values_in_episode(scenario) > _QUICK_VALUES:
        yield with_own_bar
        return
    with progress_bar("Scoring", n_stages * n_slots, show=show) as advance, slots_counted(advance):
        yield lambda _: nullcontext()
