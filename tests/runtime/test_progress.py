import io
import itertools

import pytest
from rich.console import Console

from noma_train.runtime import progress


@pytest.fixture
def printed(monkeypatch):
    """Runs a bar through (seconds, amount) steps on a clock of its own, and returns the lines."""

    def run(total, steps, *, show=True, title="Work", quiet_s=0, **console):
        text, now_s = io.StringIO(), 0
        monkeypatch.setattr(progress, "stderr", Console(file=text, markup=False, **console))
        monkeypatch.setattr(progress, "monotonic", lambda: now_s)
        with progress.progress_bar(title, total, show=show, quiet_s=quiet_s) as advance:
            for seconds, amount in steps:
                now_s += seconds
                advance(amount)
        return text.getvalue().splitlines()

    return run


def test_a_log_gets_an_early_estimate_and_then_one_each_quarter(printed):
    assert printed(200, [(1, 1)] * 200) == [
        "Work: 5%, about 3 min left",
        "Work: 25%, about 2 min left",
        "Work: 50%, about 2 min left",
        "Work: 75%, about 50 s left",
        "Work: 100%",
    ]


def test_slow_work_reports_every_minute(printed):
    lines = printed(7210, [(1, 1)] * 190)
    assert len(lines) == 4 and lines[0] == "Work: 0%, about 2.0 h left"


def test_compiling_does_not_count_towards_the_estimate(printed):
    assert printed(100, [(20, 1), *[(1, 1)] * 10]) == ["Work: 11%, about 89 s left"]


@pytest.mark.parametrize("start", [[(0, 0), (12, 128)], [(0, 0), (8, 128), (4, 128)]])
def test_a_slow_start_of_training_gives_no_estimate_of_hours(printed, start):
    lines = printed(1_000_000, [*start, *[(1 / 128, 128)] * 2000])  # a minute, at this pace
    assert lines == ["Work: 9%, about 56 s left", "Work: 25%, about 46 s left"]


def test_a_first_burst_of_steps_gives_no_estimate(printed):
    lines = printed(10_000, [(0.1, 1)] * 20, force_terminal=True)
    assert lines and not any("left" in line for line in lines)


def test_what_a_resumed_run_had_done_does_not_count_either(printed):
    lines = printed(100, [(0, 60), *[(1, 1)] * 10])
    assert lines == ["Work: 60%", "Work: 70%, about 30 s left"]


def test_jobs_that_end_together_do_not_look_quick(printed):
    assert printed(4, [(40, 1), (2, 1)])[-1] == "Work: 50%, about 42 s left"


def test_a_terminal_gets_a_bar_whose_title_stays_text(printed):
    lines = printed(4, itertools.repeat((1, 1), 2), title="[red]{x}", force_terminal=True)
    assert any("[red]{x}" in line and "50%, about 2 s left" in line for line in lines)


def test_a_quiet_bar_shows_only_if_the_work_lasts(printed):
    assert printed(4, [(20, 1), *[(0.5, 1)] * 3], quiet_s=3) == []
    assert printed(4, [(2, 1)] * 4, quiet_s=3) == ["Work: 75%, about 2 s left", "Work: 100%"]


def test_a_hidden_bar_prints_nothing(printed):
    assert printed(2, [(100, 1)] * 2, show=False) == []
