"""Keeping a copy of what a job prints."""

import io
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any


class _Tee:
    def __init__(self, name: str, copy: io.StringIO) -> None:
        self._name, self._stream, self._copy = name, getattr(sys, name), copy

    def write(self, text: str) -> int:
        self._stream.write(text)
        return self._copy.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def __reduce__(self) -> tuple[object, ...]:
        """A saved model's logger prints wherever it is loaded."""
        return _stream, (self._name,)


def _stream(name: str) -> object:
    return getattr(sys, name)


@contextmanager
def copied_output() -> Iterator[io.StringIO]:
    """What Python prints or logs inside the block. It still goes where it would have gone."""
    handler = logging.StreamHandler(copy := io.StringIO())
    if logging.root.handlers:  # they write to the streams as those were before this block
        logging.root.addHandler(handler)
    try:
        with redirect_stdout(_Tee("stdout", copy)), redirect_stderr(_Tee("stderr", copy)):
            yield copy
    finally:
        logging.root.removeHandler(handler)
