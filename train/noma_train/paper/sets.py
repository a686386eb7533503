"""Virtual users as text."""

from collections.abc import Iterable


def format_set(users: Iterable[int]) -> str:
    return f"{{{', '.join(map(str, users))}}}"
