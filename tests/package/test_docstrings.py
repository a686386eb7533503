"""What `help` shows of the public names: every argument, the result, and examples that hold."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import pytest

PUBLIC = (
    "noma_gym",
    "noma_gym.problems",
    "noma_agents",
    "noma_agents.wrappers",
    "noma_agents.learned",
    "noma_train",
)


def modules_with_examples():
    for package in ("noma_gym", "noma_agents", "noma_train"):
        top = Path(importlib.import_module(package).__file__).parent
        for path in sorted(top.rglob("*.py")):
            if ">>> " in path.read_text("utf-8"):
                yield ".".join(path.relative_to(top.parent).with_suffix("").parts)


@pytest.mark.slow
@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_the_examples_hold(name):
    assert doctest.testmod(importlib.import_module(name), report=False).failed == 0


def undocumented(thing):
    """Its arguments that its docstring does not name, and a function's result."""
    text = thing.__doc__ or ""
    if not text or text.startswith(f"{thing.__name__}("):  # the latter is a dataclass's own
        return ["docstring"]
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return []
    names = inspect.signature(thing).parameters.keys() - {"args", "kwargs"}  # a parent's
    missing = [x for x in sorted(names) if x[0] != "_" and not re.search(rf"\b{x}\b", text)]
    gives = inspect.isfunction(thing) and inspect.signature(thing).return_annotation is not None
    return missing + ["Returns"] * (gives and "Returns:" not in text)


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_callable_documents_its_arguments_and_result(name):
    module = importlib.import_module(name)
    callables = {x: thing for x in module.__all__ if callable(thing := getattr(module, x))}
    assert callables
    assert {x: missing for x, thing in callables.items() if (missing := undocumented(thing))} == {}


def test_a_gap_would_be_found():
    def rate(snr_db, cap) -> float:
        """Of `snr_db`."""

    assert undocumented(rate) == ["cap", "Returns"]
