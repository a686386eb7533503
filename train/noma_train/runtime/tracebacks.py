"""Showing where in the user's own code an error arose."""

import traceback

from noma_gym import InputError
from noma_train.runtime.provenance import is_users_source

_MAX_FRAMES = 10


def user_lines(error: BaseException | None) -> str:
    """The lines of its traceback, and of its causes', that are neither ours nor installed."""
    frames: list[traceback.FrameSummary] = []
    while error is not None:
        frames += traceback.extract_tb(error.__traceback__)
        error = error.__cause__
    theirs = [frame for frame in frames if is_users_source(frame.filename)]
    return "".join(traceback.format_list(theirs[-_MAX_FRAMES:]))


def error_text(error: BaseException) -> str:
    """Its message, and under it the user's lines. An error with no such lines that is no
    `InputError` may be our bug, so it keeps its whole traceback."""
    is_expected, lines = isinstance(error, InputError), user_lines(error)
    message = str(error) if is_expected else "".join(traceback.format_exception_only(error))
    if lines:
        return f"{message.rstrip()}\nIn your code:\n{lines.rstrip()}"
    if is_expected:
        return message
    return f"{message}{''.join(traceback.format_exception(error)).rstrip()}"
