"""What some slots earn, and the checks on what a problem's methods return."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from noma_gym.scenario import Scenario
from noma_gym.support import InputError

ROUNDING = 1e-6  # of a limit, since a problem may compute in float32
# A metric becomes a key of the results and a column of the log, beside these.
_TAKEN_NAMES = """
    agent block_error_rate capacity central difference edge_rate_bps_hz episode gain gap jain_rates
    jain_shares longest_wait_slots mean_return metrics n_seeds notes optimum optimum_mbit_s
    quotas_met rate_bps_hz reference return_difference scenario score seed seed_scores served shares
    slot snr_db task throughput throughput_mbit_s usage user user_rates utility value
    violation_slots worst_share_violation
""".split()  # noqa: SIM905


class Outcome(NamedTuple):
    """What `Problem.play` returns for some rows, each of which is one slot.

    Attributes:
        utility: (rows,) what the slot earns, in any unit. Its size is at most `max_performance`.
        usage: (rows, n_users) in [0, 1], the part of the slot that counts toward each user's share.
        rates: (rows, n_users) in bps/Hz. With them, results have throughput and the users' rates.
        metrics: Anything else to report, each (rows,). Its episode mean is a result by that name.
    """

    utility: np.ndarray
    usage: np.ndarray
    rates: np.ndarray | None = None
    metrics: Mapping[str, np.ndarray] | None = None

    def measure(self, thresholds: np.ndarray) -> np.ndarray:
        """(rows,) utility + thresholds . usage, for `thresholds` of shape (rows, n_users)."""
        return self.utility + (thresholds * self.usage).sum(axis=-1)


def mistake(scenario: Scenario, method: str, what: str) -> InputError:
    return InputError(f"{type(scenario.problem).__name__}.{method} {what}")


def real_array(scenario: Scenario, method: str, name: str, given: object) -> np.ndarray:
    """A float64 copy of something that a method returned, which must be finite."""
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "fiub":
        fix = "; stack the real and imaginary parts" if array.dtype.kind == "c" else ""
        what = f"returned {name} that is not an array of real numbers, but {given!r:.60}{fix}"
        raise mistake(scenario, method, what)
    if not np.isfinite(array).all():
        raise mistake(
            scenario,
            method,
            f"returned NaN or infinity in {name}; look for a division by 0 or a logarithm of 0, "
            "and give a finite number there",
        )
    return np.array(array, np.float64, order="C")


def checked_outcome(scenario: Scenario, method: str, given: object, rows: int) -> Outcome:
    """A copy in float64, with `metrics` as a dict."""
    if not isinstance(given, Outcome):
        what = f"returned {type(given).__name__}; return noma_gym.Outcome(utility=..., usage=...)"
        raise mistake(scenario, method, what)

    def part(name: str, value: object, *shape: int) -> np.ndarray:
        if (array := real_array(scenario, method, name, value)).shape != shape:
            axes = "(rows, n_users)" if len(shape) == 2 else "(rows,)"
            what = f"returned {name} of shape {array.shape}; make that {axes}, here {shape}"
            raise mistake(scenario, method, what)
        return array

    by_user = rows, scenario.n_users
    utility, usage = part("utility", given.utility, rows), part("usage", given.usage, *by_user)
    if usage.min() < -ROUNDING or usage.max() > 1 + ROUNDING:
        raise mistake(
            scenario,
            method,
            f"returned usage from {usage.min():g} to {usage.max():g}; keep it within [0, 1], as "
            "the part of the slot that counts toward each user's share",
        )
    largest = np.abs(utility).max()
    if method == "play" and largest > scenario.max_performance * (1 + ROUNDING):
        raise mistake(
            scenario,
            method,
            f"returned a utility of size {largest:g}, beyond max_performance, which is "
            f"{scenario.max_performance:g}; give the largest possible size as the scenario's "
            "max_performance, or from a method max_performance(self, scenario)",
        )
    rates = None if given.rates is None else part("rates", given.rates, *by_user)
    metrics = {
        name: part(f"the metric {name!r}", values, rows)
        for name, values in _named_metrics(scenario, method, given.metrics).items()
    }
    return Outcome(utility, usage.clip(0, 1, out=usage), rates, metrics)


def _named_metrics(scenario: Scenario, method: str, metrics: object) -> Mapping[str, object]:
    if metrics is None:
        return {}
    if not isinstance(metrics, Mapping):
        raise mistake(scenario, method, "returned metrics that are no dict; give {name: values}")
    for name in metrics:
        if not (isinstance(name, str) and name.isidentifier()):
            what = f"returned a metric named {name!r}; use only letters, digits and underscores"
            raise mistake(scenario, method, what)
        if name in _TAKEN_NAMES or name.endswith(("_low", "_high")):
            what = f"returned a metric named {name!r}, as one of the usual results is; rename it"
            raise mistake(scenario, method, what)
    return metrics
