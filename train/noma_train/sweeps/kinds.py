"""The kinds of figure that a sweep has."""

from collections.abc import Iterable, Sequence

from noma_gym import InputError, Scenario
from noma_gym.support import checks
from noma_gym.tasks import task_of
from noma_train.reporting import Contents, Quantity, quantities
from noma_train.results import metrics_in
from noma_train.sweeps.capacity import LEAST_SATISFIED, SATISFIED_KEY, USERS_FIELD
from noma_train.sweeps.gains import base_of
from noma_train.sweeps.points import Point, value_text
from noma_train.sweeps.tables import base_label

_AGAINST = "-vs-"
_USUAL = ("score", "mean_return", "throughput", "gain", "capacity")
_NEEDS = {
    "gain": "a gain is measured between a varied field's values; name it with by",
    "capacity": f"a capacity needs packets, and {USERS_FIELD} as the first varied field",
}


def expected_contents(scenario: Scenario) -> Contents:
    """Before anything is played."""
    task = task_of(scenario)
    metrics = metrics_in(task.metric_names(scenario), task)
    return Contents(task, metrics, task.has_bound(scenario), is_radio=scenario.performance is None)


def known_kinds(
    contents: Iterable[Contents], points: Sequence[Point], by: str | None
) -> dict[str, Quantity]:
    known = quantities(contents)
    if base := base_of(points, by):
        heading = f"gain over {base_label(f'{base[0]}={value_text(base[1])}')}"
        known["gain"] = Quantity("gain", heading, "+.1%", ignores_penalty=True)
    fields = [name for point in points[:1] for name in point.values if name != by]
    if SATISFIED_KEY in known and fields[:1] == [USERS_FIELD]:
        known["capacity"] = known[SATISFIED_KEY]._replace(target=LEAST_SATISFIED)
    return known


def usual_kinds(known: dict[str, Quantity]) -> list[str]:
    """Those that are drawn unasked. The first ranks the agents."""
    return [kind for kind in _USUAL if kind in known] + [k for k in known if known[k].is_users]


def axes_of(kind: str, known: dict[str, Quantity]) -> tuple[Quantity, Quantity | None]:
    """What goes up, and for a kind such as "throughput-vs-power" what goes across."""

    def named(name: str) -> Quantity:
        if name not in known and name in list(_NEEDS):
            raise InputError(f"{name!r} is no result to plot here: {_NEEDS[name]}")
        return known[checks.choice("result to plot", name, known)]

    if not isinstance(kind, str) or kind in known or _AGAINST not in kind:
        return named(kind), None
    up, _, across = kind.partition(_AGAINST)
    return named(up), named(across)
