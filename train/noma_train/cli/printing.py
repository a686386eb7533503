"""What several commands say beside their results."""

from pathlib import Path

import typer

from noma_train.runtime import stderr


def say(message: str) -> None:
    stderr.print(message, soft_wrap=True)


def mention_plot(out: Path | None, *, offer: bool) -> None:
    if out or offer:
        say(f"Saved {out}" if out else "Add --out FILE.png for a plot.")


def report_failures(failures: dict[str, str]) -> None:
    for name, reason in failures.items():
        say(f"Error: job {name} failed, and a rerun tries it again: {reason}")
    if failures:
        raise typer.Exit(1)
