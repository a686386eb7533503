"""The `noma-gym` command."""

import functools
import warnings
from collections import Counter
from typing import Any, NoReturn

import typer
from typer.core import TyperCommand

from noma_gym import SCENARIOS, InputError, __version__
from noma_gym.scenario import refuse_loose_settings
from noma_gym.support import running_own_code
from noma_train.cli.benchmark import benchmark, leaderboard
from noma_train.cli.compare import compare
from noma_train.cli.demo import demo
from noma_train.cli.feasible import feasible
from noma_train.cli.options import Flag, with_flags
from noma_train.cli.pretrain import pretrain
from noma_train.cli.printing import say
from noma_train.cli.reproduce import reproduce
from noma_train.cli.run import run
from noma_train.cli.sweep import sweep
from noma_train.cli.trace import trace
from noma_train.cli.train import train
from noma_train.runtime import code_digest, error_text, user_lines

_VERSION_HELP = "Show the version, and a digest of the code."

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _fail(message: str, status: int) -> NoReturn:
    say(message)
    raise typer.Exit(status)


def _warn(message: str) -> None:
    say(f"Warning: {' '.join(message.split())}")


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Warns of a repeated flag, whose earlier values the parser drops without a word."""
        self._refuse_settings(ctx, args)
        *_, given = self.make_parser(ctx).parse_args(list(args))
        for flag, count in Counter(given).items():
            if count > 1 and not flag.multiple:
                _warn(f"{flag.opts[0]} was given {count} times, and only the last one counts")
        return super().parse_args(ctx, args)

    @running_own_code()
    def _refuse_settings(self, ctx: Any, args: list[str]) -> None:
        """An unknown flag may name a setting of the problem, which has another form."""
        known = {flag for each in self.get_params(ctx) for flag in each.opts + each.secondary_opts}
        flags = {arg.partition("=")[0] for arg in args if arg.startswith("--")} - known
        if not flags:
            return
        parser = self.make_parser(ctx)
        parser.ignore_unknown_options = True
        given, *_ = parser.parse_args(list(args))
        scenarios = given.get("scenario") or given.get("scenarios") or []
        names = [scenarios] if isinstance(scenarios, str) else scenarios
        problems = [given.get("problem"), *(SCENARIOS.get(n, {}).get("problem") for n in names)]
        try:
            for problem in problems:
                refuse_loose_settings(problem, {flag[2:].replace("-", "_"): ... for flag in flags})
        except InputError as error:
            _fail(f"Error: {error_text(error)}", 2)

    @running_own_code()
    def invoke(self, ctx: Any) -> None:
        """What the user can fix ends in a message. All else is a bug, and keeps its traceback."""
        warn_once = functools.cache(_warn)
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: warn_once(str(message))
                super().invoke(ctx)
        except InputError as error:
            _fail(f"Error: {error_text(error)}", 2)
        except (BrokenPipeError, typer.Exit):
            raise
        except MemoryError:
            _fail("Error: out of memory; try fewer users, slots, episodes or copies", 2)
        except KeyboardInterrupt as interrupt:
            _fail(" ".join(["Interrupted.", *getattr(interrupt, "__notes__", [])]), 130)
        except Exception as error:
            if user_lines(error):
                _fail(f"Error: {error_text(error)}", 1)
            if not isinstance(error, OSError):
                raise
            where = f"cannot use {error.filename}: " if error.filename else ""
            _fail(f"Error: {where}{error.strerror or error}; check the path and its permissions", 2)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"noma-gym {__version__} (code {code_digest()})")
        raise typer.Exit


@app.callback()
@with_flags(version=Flag(bool, _VERSION_HELP, callback=_print_version))
def _noma_gym(version: bool = False) -> None:
    """Temporally fair NOMA scheduling, scored against the true optimum. Start with `demo`."""


_EXPERIMENTS = (demo, run, train, compare, sweep, benchmark, leaderboard)
for _command in (*_EXPERIMENTS, feasible, reproduce, trace, pretrain):
    app.command(cls=_Command)(_command)
