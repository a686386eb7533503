"""Progress with an estimate of the time left: a bar in terminals and notebooks, lines in logs."""

import html
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from time import monotonic
from typing import TypeAlias

from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from noma_gym.support import slots_counted
from noma_train.runtime.output import printable, stderr

Advance: TypeAlias = Callable[[int], None]

_REDRAW_S = 0.25
_FIRST_LOG_LINE_S, _LOG_LINE_S = 10, 60
_START_UP_STEPS = 3  # if they are small, their time is that of importing and compiling
_TELLING_SHARE, _TELLING_S = 0.02, 5  # of work or of time, before the pace means something


class _Pace:
    """How much is done, and how long the rest should take."""

    def __init__(self, total: int) -> None:
        self.total, self.done, self.started_s = total, 0, monotonic()
        self._first: tuple[float, int] | None = None  # where the pace is measured from
        self._n_steps = 0

    @property
    def fraction(self) -> float:
        return self.done / self.total if self.total else 1.0

    @property
    def advancing_s(self) -> float:
        """Since the first step, and so without the time to start up."""
        return monotonic() - self._first[0] if self._first else 0

    def add(self, amount: int) -> None:
        self.done = min(self.total, self.done + amount)
        self._n_steps += 1
        if not self._first or (self._n_steps <= _START_UP_STEPS and amount < self.total / 100):
            self._first = monotonic(), self.done

    def seconds_left(self) -> float | None:
        if self._first is None or self.done in (0, self.total):
            return None
        (first_s, first_done), now_s = self._first, monotonic()
        # The first step misleads: it may include compiling, or all that a resumed run had done.
        gained, took_s = self.done - first_done, now_s - first_s
        enough_s = 1 if gained >= _TELLING_SHARE * self.total else _TELLING_S
        if gained and took_s >= max(enough_s, (first_s - self.started_s) / 2):
            return (self.total - self.done) * took_s / gained
        if first_done >= self.total / 20 and first_s - self.started_s >= 5:  # a few long jobs
            return (now_s - self.started_s) * (1 / self.fraction - 1)
        return None

    def __str__(self) -> str:
        percent = f"{100 * self.done // self.total if self.total else 100}%"
        left_s = self.seconds_left()
        return percent if left_s is None else f"{percent}, about {_duration(left_s)} left"


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


@contextmanager
def _in_terminal(title: str, pace: _Pace) -> Iterator[Callable[[], None]]:
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[pace]}", markup=False),
    )
    with Progress(*columns, console=stderr) as bar:
        task = bar.add_task(title, total=pace.total, pace=pace)
        yield lambda: bar.update(task, completed=pace.done)


@contextmanager
def _in_notebook(title: str, pace: _Pace) -> Iterator[Callable[[], None]]:
    """One output that is redrawn. Rich's own bar would need ipywidgets."""
    from IPython.display import display

    def bar() -> dict[str, str]:
        meter = f'<progress value="{pace.fraction:.3f}"></progress>'
        return {
            "text/html": f"{html.escape(title)} {meter} {pace}",
            "text/plain": f"{title}: {pace}",
        }

    output, drawn_s = display(bar(), raw=True, display_id=True), monotonic()

    def redraw() -> None:
        nonlocal drawn_s
        if monotonic() - drawn_s >= _REDRAW_S:
            output.update(bar(), raw=True)
            drawn_s = monotonic()

    try:
        yield redraw
    finally:
        output.update(bar(), raw=True)


@contextmanager
def _in_log(title: str, pace: _Pace) -> Iterator[Callable[[], None]]:
    """A line at each quarter. Slow work gets one soon after its start, and then every minute."""
    quarters, due_s = 0, pace.started_s + _FIRST_LOG_LINE_S

    def report() -> None:
        nonlocal quarters, due_s
        has_estimate = pace.seconds_left() is not None
        if (has_estimate and monotonic() >= due_s) or int(4 * pace.fraction) > quarters:
            stderr.print(f"{title}: {pace}", soft_wrap=True)
            quarters = int(4 * pace.fraction)
            due_s = monotonic() + _LOG_LINE_S if has_estimate else due_s

    yield report


@contextmanager
def progress_bar(title: str, total: int, *, show: bool, quiet_s: float = 0) -> Iterator[Advance]:
    """Yield a function that adds an amount to the work done, which ends at `total`.

    Nothing is shown until the work has advanced for `quiet_s`, so that quick work stays silent.
    """
    pace, update = _Pace(total), None
    view = _in_notebook if stderr.is_jupyter else _in_terminal if stderr.is_terminal else _in_log
    with ExitStack() as shown:

        def advance(amount: int) -> None:
            nonlocal update
            pace.add(amount)
            if update is None and pace.advancing_s >= quiet_s:
                update = shown.enter_context(view(title, pace))
            if update:
                update()

        if show and not quiet_s:
            update = shown.enter_context(view(title, pace))
        yield advance if show else lambda _: None


@contextmanager
def slot_progress(title: str, n_slots: int, *, show: bool = True) -> Iterator[None]:
    """A bar for the slots that are played or solved in the block, if that takes a while."""
    with progress_bar(printable(title), n_slots, show=show, quiet_s=1) as add, slots_counted(add):
        yield
