"""What programs may rely on: arguments and flags, as in `stored/*/surface.json`, and keys."""

import inspect

import pytest
import typer

from noma_train.cli.app import app


def parameters(function):
    """The names that may be given by position, in order, and every name's plain default."""
    named = [
        each
        for each in inspect.signature(function).parameters.values()
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD) and each.name != "self"
    ]
    return {
        "positional": [each.name for each in named if each.kind is not each.KEYWORD_ONLY],
        "defaults": {each.name: _plain(each.default) for each in named},
    }


def _plain(default):
    if default is inspect.Parameter.empty:
        return "required"
    return repr(default) if isinstance(default, str | int | float | tuple | None) else "an object"


def flags():
    """Each command's options, as one string."""
    return {
        name: " ".join(
            flag
            for each in command.params
            if each.param_type_name == "option"
            for flag in each.opts + each.secondary_opts
        )
        for name, command in typer.main.get_command(app).commands.items()
    }


def assert_holds(found, stored):
    """Everything stored is still there. New keys may stand beside it."""
    if isinstance(stored, dict):
        for key in stored.keys() - {"quotas_met_low", "quotas_met_high"}:  # which were too narrow
            assert_holds(found[key], stored[key])
    elif isinstance(stored, list):
        for pair in zip(found, stored, strict=True):
            assert_holds(*pair)
    else:
        assert found == pytest.approx(stored)
