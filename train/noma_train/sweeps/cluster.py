"""Running jobs on a Dask cluster."""

import functools
from asyncio import CancelledError
from collections.abc import Callable, Generator, Sequence
from typing import Any

from noma_gym import InputError
from noma_gym.support import require_extra
from noma_train.runtime import stderr

_CONNECT_TIMEOUT_S = 10


def outcomes_on_cluster(
    work: Callable[[Any], Any], jobs: Sequence[Any], address: str
) -> Generator[tuple[Any, Any], None, None]:
    """Each job with its result or its exception, as they end. Dask reruns a lost worker's jobs."""
    require_extra("cluster", "distributed")
    from distributed import Client, as_completed

    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}); start one with `dask scheduler`, "
            "and give its address, such as tcp://127.0.0.1:8786"
        ) from error
    with client:
        if not client.nthreads():
            stderr.print(f"Waiting for a worker; start one with: dask worker {address}")
        # Hidden in a partial, since Dask would otherwise take the job's dataclass apart.
        waiting = {client.submit(functools.partial(work, job), pure=False): job for job in jobs}
        for future in as_completed(list(waiting), loop=client.loop):
            try:
                outcome = future.result()
            except (Exception, CancelledError) as error:
                outcome = error
            yield waiting.pop(future), outcome
            future.release()
