"""What `help(Scenario)` shows of the fields, and what a misspelt one raises."""

import functools
import inspect
import math
import textwrap
from collections.abc import Callable

from noma_gym.scenario.declaring import Class, Range
from noma_gym.scenario.problem import refuse_loose_settings
from noma_gym.scenario.table import DECLARATIONS, Fields
from noma_gym.support import unknown_keyword


def _argument_lines() -> str:
    lines = []
    for name, field in DECLARATIONS.items():
        text = f"{name}: {field.description}"
        if isinstance(field.check, Range) and field.check.high < math.inf:
            text += f" From {field.check.low:g} to {field.check.high:g}."
        lines.append(textwrap.fill(text, 88, subsequent_indent="    ", break_on_hyphens=False))
    return textwrap.indent("\n".join(lines), "    ").lstrip()


def documented(cls: Class) -> Class:
    """Put the fields' descriptions at `{fields}` in the docstring, and check the keywords."""
    generated: Callable[..., None] = vars(cls)["__init__"]
    signature = inspect.signature(generated)

    @functools.wraps(generated)
    def init(self: Fields, /, *args: object, **fields: object) -> None:
        for name in fields:
            if name not in signature.parameters:
                refuse_loose_settings(fields.get("problem"), {name: fields[name]})
                raise unknown_keyword("scenario field", name, DECLARATIONS)
        generated(self, *args, **fields)

    shown = (each for each in signature.parameters.values() if not each.name.startswith("_"))
    plain = [each.replace(annotation=each.empty) for each in shown]
    init.__signature__ = signature.replace(parameters=plain)  # type: ignore[attr-defined]
    cls.__init__ = init  # type: ignore[misc]
    cls.__doc__ = inspect.cleandoc(cls.__doc__ or "").replace("{fields}", _argument_lines())
    return cls
