"""Running jobs on every core, in processes that end with the caller."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from multiprocessing.process import BaseProcess
from typing import TypeVar

from noma_gym import InputError
from noma_gym.support import checks

Task = TypeVar("Task")
Result = TypeVar("Result")

_MAX_WORKERS = 1024
_POLL_S = 0.2
_SPAWNING = threading.Lock()  # so that each thread can tell which new process is its own


def count_workers(workers: int | None) -> int:
    """By default, one for each core that this process may use."""
    if workers is not None:
        return checks.whole("workers", workers, 1, _MAX_WORKERS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Children inherit this, so Ctrl-C cannot reach one that is still importing."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker() -> None:
    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()


def outcomes_in_processes(
    work: Callable[[Task], Result],
    jobs: Sequence[Task],
    workers: int | None,
    is_wanted: Callable[[], bool] = lambda: True,
) -> Generator[tuple[Task, Result | BaseException], None, None]:
    """Each job with its result or its exception, as they end.

    The workers end when this is closed, or once `is_wanted` is false. Each process has a pool of
    its own, since one death breaks every job in a shared pool.
    """
    n_workers, waiting = count_workers(workers), list(reversed(jobs))
    processes: set[BaseProcess] = set()
    idle: list[ProcessPoolExecutor] = []
    running: dict[Future[Result], tuple[Task, ProcessPoolExecutor]] = {}
    try:
        while (waiting or running) and is_wanted():
            while waiting and len(running) < n_workers:
                spawn = multiprocessing.get_context("spawn")
                pool = idle.pop() if idle else ProcessPoolExecutor(1, spawn, _start_worker)
                # A broken pool's process died while it was idle.
                with _SPAWNING, _interrupts_held(), suppress(BrokenProcessPool):
                    others = multiprocessing.active_children()
                    running[pool.submit(work, waiting[-1])] = waiting[-1], pool
                    processes |= {*multiprocessing.active_children()} - {*others}
                    waiting.pop()
            for future in wait(running, _POLL_S, FIRST_COMPLETED).done:
                (job, pool), error = running.pop(future), future.exception()
                if isinstance(error, BrokenProcessPool):
                    error = InputError(
                        "a worker process died; if memory is short, lower workers, and in a "
                        'script, call this under `if __name__ == "__main__":`'
                    )
                else:
                    idle.append(pool)
                yield job, error or future.result()
    finally:
        if running:
            for process in processes:
                process.terminate()
        for pool in (*idle, *(pool for _, pool in running.values())):
            pool.shutdown()
