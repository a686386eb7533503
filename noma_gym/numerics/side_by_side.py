"""Compiling a command's loops on several cores.

Numba compiles one loop at a time, and learns which comes next only by running the one before. So a
forked process plays a short rehearsal with the loops as plain Python, notes their argument types,
and has them compiled into the cache. Its results are thrown away. Whatever goes wrong there only
leaves a loop for the command to compile as usual.
"""

import functools
import gc
import os
import signal
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import CellType
from typing import TYPE_CHECKING

import numba
from numba.extending import typeof_impl

from noma_gym.numerics.fingerprint import code_bytes

if TYPE_CHECKING:
    from numba.core.dispatcher import Dispatcher

Job = tuple["Dispatcher", tuple[object, ...]]  # a loop, and the types of its arguments

_MOST_PROCESSES, _MOST_JOBS = 4, 256
_LONGEST_REHEARSAL_S = 4  # of CPU time

_kernels: "weakref.WeakSet[Dispatcher]" = weakref.WeakSet()
_pending: list[Callable[[], object]] = []
# Only for the process that rehearses. Each job is noted with those that it calls, in order.
_jobs: dict[Job, dict[Job, None]] | None = None
_running: list[Job] = []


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


def register(kernel: "Dispatcher") -> "Dispatcher | _StandIn":
    """What to call in its place: itself, unless this process rehearses."""
    _kernels.add(kernel)
    return kernel if _jobs is None else _StandIn(kernel, _jobs)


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


class _StandIn:
    """Runs a loop as plain Python, and notes the call. The compiler takes it for the loop."""

    def __init__(self, kernel: "Dispatcher", jobs: dict[Job, dict[Job, None]]) -> None:
        functools.update_wrapper(self, kernel)  # so its callers keep their fingerprints
        self.kernel, self._jobs = kernel, jobs

    def __call__(self, *arguments: object) -> object:
        job = self.kernel, tuple(map(numba.typeof, arguments))
        if _running:
            self._jobs[_running[0]][job] = None
            return self.kernel.py_func(*arguments)
        _running.append(job)
        self._jobs.setdefault(job, {})
        try:
            return self.kernel.py_func(*arguments)
        except Exception:  # not all that compiles is valid Python, and only the types matter
            return None
        finally:
            _running.clear()


typeof_impl.register(_StandIn)(lambda stand_in, _: numba.typeof(stand_in.kernel))


def _largest_first(calls: dict[Job, dict[Job, None]]) -> list[Job]:
    """If one outweighs all others, they start on its parts from the end."""
    sizes = {job: code_bytes(job[0]) for job in calls}
    jobs = sorted(sizes, key=lambda job: -sizes[job])
    if jobs and (half := sizes[jobs[0]] / 2) > sum(sizes.values()) / 4:
        jobs[1:1] = [job for job in reversed(calls[jobs[0]]) if code_bytes(job[0]) < half]
    return jobs[:_MOST_JOBS]


def _put_in_place(stand_ins: list[_StandIn]) -> None:
    """In modules and closures. A loop that is held elsewhere compiles during the rehearsal."""
    by_id = {id(each.kernel): each for each in stand_ins}
    for module in list(sys.modules.values()):
        for name, value in list(getattr(module, "__dict__", {}).items()):
            if id(value) in by_id:
                setattr(module, name, by_id[id(value)])
    for holder in gc.get_referrers(*(each.kernel for each in stand_ins)):
        if type(holder) is CellType:
            holder.cell_contents = by_id[id(holder.cell_contents)]


def _rehearse(rehearsal: Callable[[], object]) -> list[Job]:
    global _jobs
    _jobs = {}
    _put_in_place([_StandIn(kernel, _jobs) for kernel in _kernels])
    signal.signal(signal.SIGVTALRM, lambda *_: sys.exit())
    with suppress(Exception, SystemExit):
        signal.setitimer(signal.ITIMER_VIRTUAL, _LONGEST_REHEARSAL_S)
        try:
            rehearsal()
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    return _largest_first(_jobs)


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
