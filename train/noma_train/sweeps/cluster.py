"""Running jobs on a Dask cluster."""

import functools
import multiprocessing
import time
from asyncio import CancelledError
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TypeVar

from noma_gym import InputError
from noma_gym.support import require_extra
from noma_train.runtime import outcomes_in_processes, stderr

if TYPE_CHECKING:
    from distributed import Client

Task = TypeVar("Task")
Result = TypeVar("Result")

# Dask listens on every interface unless it is told otherwise, and whoever reaches it can run code.
_LOCAL_ONLY = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
_CONNECT_TIMEOUT_S = 10
_POLL_S = 0.05
_CENSUS_PERIOD_S = 2


def outcomes_on_cluster(
    work: Callable[[Task], Result], jobs: Sequence[Task], address: str
) -> Generator[tuple[Task, Result | BaseException], None, None]:
    """Each job with its result or its exception, as they end. Dask reruns a lost worker's jobs."""
    require_extra("cluster", "distributed")
    from distributed import KilledWorker

    with _connected(address) as client:
        # Dask gives up on every job that was on several lost workers, whichever was to blame.
        suspects = []
        for job, outcome in _outcomes(client, work, jobs):
            if isinstance(outcome, KilledWorker):
                suspects.append(job)
            else:
                yield job, outcome
        for job in suspects:
            yield from _outcomes(client, work, [job])


@contextmanager
def _connected(address: str) -> Iterator["Client"]:
    from distributed import Client, __version__

    # Made in two steps, since a client that fails half way holds up the exit unless it is closed.
    client = Client.__new__(Client)
    try:
        Client.__init__(client, address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except TypeError as error:
        client.close()
        raise InputError(
            f"the Dask scheduler at {address} does not understand this client ({error}), so it "
            f"runs another version; install distributed=={__version__} on every machine"
        ) from error
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}); start one on this machine with "
            f"`dask scheduler {_LOCAL_ONLY}`, and give the address tcp://127.0.0.1:8786"
        ) from error
    with client:
        yield client


def _outcomes(
    client: "Client", work: Callable[[Task], Result], jobs: Sequence[Task]
) -> Iterator[tuple[Task, Result | BaseException]]:
    # Hidden in a partial, since Dask would otherwise take the job's dataclass apart.
    waiting = {
        client.submit(functools.partial(_in_child_process, work, job), pure=False): job
        for job in jobs
    }
    had_workers, next_census = True, 0.0
    while waiting:
        for future in [future for future in waiting if future.done()]:
            try:
                outcome: Result | BaseException = future.result()
            except (Exception, CancelledError) as error:
                outcome = error
            yield waiting.pop(future), outcome
            future.release()
        if waiting and time.monotonic() >= next_census:
            next_census = time.monotonic() + _CENSUS_PERIOD_S
            with suppress(OSError, CancelledError):  # a lost scheduler fails the jobs themselves
                has_workers = bool(client.nthreads())
                if had_workers and not has_workers:
                    _say_waiting(len(waiting), client.scheduler.address)
                had_workers = has_workers
        time.sleep(_POLL_S)


def _say_waiting(n_jobs: int, address: str) -> None:
    stderr.print(
        f"The cluster has no worker, and {n_jobs:,} job{' is' if n_jobs == 1 else 's are'} "
        f"waiting. Start one with `dask worker {address} {_LOCAL_ONLY}` (on another machine, "
        "--host is its address on a network that you trust), or stop with Ctrl-C, which keeps the "
        "finished jobs.",
        soft_wrap=True,
    )


def _in_child_process(work: Callable[[Task], Result], job: Task) -> Result:
    """A job that crashes then spares its worker, and it imports the code as it is now.

    Dask cannot stop a thread. It only marks the task as cancelled when its client has gone.
    """
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    multiprocessing.current_process().daemon = False  # Dask's default, which forbids children
    for _, outcome in list(
        outcomes_in_processes(work, [job], 1, lambda: task.state != "cancelled")
    ):
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome
    raise RuntimeError("the job was stopped, since its sweep had ended")
