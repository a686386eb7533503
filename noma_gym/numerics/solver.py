"""The one way to HiGHS: on a single thread, safe across a fork, and with every status checked.

HiGHS keeps a pool of worker threads for each thread that calls it. A forked process inherits the
pool without its workers, and would wait for them for ever. So we never start or use any.
"""

import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, TypeVar

import highspy
import numpy as np

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_Result = TypeVar("_Result")
_Status = highspy.HighsModelStatus


class SolverError(RuntimeError):
    """HiGHS refused a call, or stopped without proving an optimum."""


class Infeasible(SolverError):
    """HiGHS proved that no point meets the constraints."""


class OutOfTime(SolverError):
    """HiGHS reached its `time_limit`."""


def _in_a_new_thread(call: Callable[[], _Result]) -> _Result:
    """A new thread has no pool, and leaves that of the caller's thread as it is."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(call).result()


def linprog(
    costs: np.ndarray, *, options: dict[str, float], **constraints: object
) -> "OptimizeResult":
    """`scipy.optimize.linprog`, which has its own copy of HiGHS, under the same rules."""
    from scipy import optimize

    with warnings.catch_warnings():
        # SciPy does not know the option `threads`, and says so as it passes it on.
        warnings.filterwarnings("ignore", "Unrecognized options", optimize.OptimizeWarning)
        result = _in_a_new_thread(
            lambda: optimize.linprog(costs, **constraints, options=options | {"threads": 1})
        )
    if result.status != 0:
        raise SolverError(f"HiGHS found no optimum: {result.message}")
    return result


class Program:
    """A linear or integer program to minimise. Each solve starts from the last one's basis.

    `options` are those of HiGHS. Build the program with the methods of `highspy.Highs`, such as
    `addVars` and `addRow`, which here raise `SolverError` where they would return an error.
    """

    def __init__(self, **options: float | str) -> None:
        self._highs = highspy.Highs()
        for name, value in {"output_flag": False, **options, "threads": 1}.items():
            self.setOptionValue(name, value)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name.startswith("_"):
            raise AttributeError(name)
        method = getattr(self._highs, name)

        def checked(*arguments: object) -> object:
            result = method(*arguments)
            if isinstance(result, highspy.HighsStatus) and result == highspy.HighsStatus.kError:
                raise SolverError(f"HiGHS refused {name}")
            return result

        setattr(self, name, checked)  # so that later calls do not come here
        return checked

    def solve(self) -> float:
        """The least value. Anything but a proven optimum raises a `SolverError`."""
        ran = self._run()
        if not ran:
            # HiGHS refuses one thread where the caller's own code has started a larger pool.
            ran = _in_a_new_thread(self._run)
        status = self._highs.getModelStatus()
        if ran and status == _Status.kOptimal:
            return self._highs.getObjectiveValue()
        errors = {_Status.kInfeasible: Infeasible, _Status.kTimeLimit: OutOfTime}
        error = errors.get(status, SolverError) if ran else SolverError
        raise error(f"HiGHS found no optimum: {self._highs.modelStatusToString(status)}")

    def _run(self) -> bool:
        if self._highs.run() == highspy.HighsStatus.kError:
            return False
        # Left in place, our pool of one would make HiGHS refuse the caller's own larger one.
        self._highs.resetGlobalScheduler(False)
        return True

    def solution(self) -> tuple[np.ndarray, np.ndarray]:
        """The columns' values and the rows' dual prices, after `solve`."""
        found = self._highs.getSolution()
        return np.array(found.col_value), np.array(found.row_dual)
