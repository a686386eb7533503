"""Compiling a command's loops on several cores.

Numba compiles one loop at a time, and learns which comes next only by running the one before. So a
forked process plays a short rehearsal with the loops as plain Python, notes their argument types,
and has them compiled into the cache. Its results are thrown away. Whatever goes wrong there only
leaves a loop for the command to compile as usual.
"""

import functools
import os
import signal
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from noma_gym.numerics.fingerprint import code_bytes

if TYPE_CHECKING:
    from numba.core.dispatcher import Dispatcher

Job = tuple["Dispatcher", tuple[object, ...]]  # a loop, and the types of its arguments

_MOST_PROCESSES, _MOST_JOBS = 4, 256
_LONGEST_REHEARSAL_S = 4  # of CPU time

_kernels: "weakref.WeakSet[Dispatcher]" = weakref.WeakSet()
_pending: list[Callable[[], object]] = []
_notes: "_Notes | None" = None  # only in the process that rehearses


@contextmanager
def compiling_side_by_side(rehearsal: Callable[[], object]) -> Iterator[None]:
    """If a loop has to be compiled in this block, first compile all those that `rehearsal` uses.

    It should do the block's work on a few slots, and must write nothing.
    """
    _pending.append(rehearsal)
    try:
        yield
    finally:
        _pending.clear()


def register(kernel: "Dispatcher") -> None:
    _kernels.add(kernel)
    if _notes:
        _notes.watch(kernel)


def compile_ahead() -> bool:
    """For the cache to call when it lacks a loop. Returns whether to look again."""
    # Only Linux forks safely, and only without other threads, whose locks would stay locked.
    if not _pending or sys.platform != "linux" or threading.active_count() > 1:
        return False
    rehearsal, n_processes = _pending[-1], min(_MOST_PROCESSES, len(os.sched_getaffinity(0)))
    _pending.clear()
    if n_processes > 1:
        _in_processes(1, lambda: _compile(_rehearse(rehearsal), n_processes))
    return n_processes > 1


def _in_processes(count: int, work: Callable[[], object]) -> None:
    children = []
    with suppress(OSError):
        for _ in range(count):
            if child := os.fork():
                children.append(child)
                continue
            try:
                for stream in (1, 2):
                    os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
                work()
            finally:
                os._exit(0)
    for child in children:
        with suppress(ChildProcessError):
            os.waitpid(child, 0)


class _Notes:
    def __init__(self) -> None:
        self.jobs: dict[Job, dict[Job, None]] = {}  # each with the loops that it calls, in order
        self._running: Job | None = None

    def watch(self, kernel: "Dispatcher") -> None:
        # Numba calls this when it has no code for the arguments, and then calls what it returns.
        interpreted = functools.partial(self._interpret, kernel)
        kernel._compile_for_args = lambda *_: interpreted  # type: ignore[attr-defined]

    def _interpret(self, kernel: "Dispatcher", *arguments: object) -> object:
        job = kernel, tuple(map(kernel.typeof_pyval, arguments))
        if self._running:
            self.jobs[self._running][job] = None
            return kernel.py_func(*arguments)
        self._running = job
        self.jobs.setdefault(job, {})
        try:
            return kernel.py_func(*arguments)
        except Exception:  # not all that compiles is valid Python, and only the types matter
            return None
        finally:
            self._running = None

    def in_order(self) -> list[Job]:
        """The largest first. If it outweighs all others, they start on its parts from the end."""
        sizes = {job: code_bytes(job[0]) for job in self.jobs}
        jobs = sorted(sizes, key=lambda job: -sizes[job])
        if jobs and (half := sizes[jobs[0]] / 2) > sum(sizes.values()) / 4:
            jobs[1:1] = [job for job in reversed(self.jobs[jobs[0]]) if code_bytes(job[0]) < half]
        return jobs[:_MOST_JOBS]


def _rehearse(rehearsal: Callable[[], object]) -> list[Job]:
    global _notes
    _notes = _Notes()
    for kernel in _kernels:
        _notes.watch(kernel)
    signal.signal(signal.SIGVTALRM, lambda *_: sys.exit())
    with suppress(Exception, SystemExit):
        signal.setitimer(signal.ITIMER_VIRTUAL, _LONGEST_REHEARSAL_S)
        try:
            rehearsal()
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    return _notes.in_order()


def _compile(jobs: list[Job], n_processes: int) -> None:
    """Each process takes the next job, by reading its number from one pipe."""
    numbers, writer = os.pipe()
    os.write(writer, bytes(range(len(jobs))))
    os.close(writer)

    def work() -> None:
        while number := os.read(numbers, 1):
            kernel, types = jobs[number[0]]
            with suppress(Exception):
                kernel.compile(types)

    _in_processes(n_processes, work)
