"""Agents as they are typed: `tbs`, `tbs(gain=20)`, `ppo(gamma=0.9)`, and `label=` before any."""

import ast
import os
import re
from collections.abc import Collection

from noma_agents.registry import ALL_NAMES
from noma_gym import InputError


def split_label(text: str) -> tuple[str | None, str]:
    """A label ends at the first = outside brackets, unless that is part of a path."""
    for equals in re.finditer("(?<=.)=(?=.)", text):
        label, agent = text[: equals.start()], text[equals.end() :]
        if label.count("(") <= label.count(")"):
            folder = label.replace("\\", "/").rpartition("/")[0]
            is_path = any(map(os.path.exists, (text, folder)))  # Path's raises for a long name
            return (None, text) if is_path else (label.strip(), agent.strip())
    return None, text


def parse_scheduler(text: str) -> tuple[str, dict[str, object]] | None:
    """The name and options of a classical scheduler, or None if `text` names something else."""
    return parse_spec(text, ALL_NAMES)


def parse_spec(text: str, names: Collection[str]) -> tuple[str, dict[str, object]] | None:
    """The name and options in `text`, or None if the name is not one of `names`."""
    name, bracket, rest = text.partition("(")
    if name.strip() not in names:
        return None
    try:
        call = ast.parse(f"agent({rest if bracket else ')'}", mode="eval").body
        if not isinstance(call, ast.Call) or call.args or not isinstance(call.func, ast.Name):
            raise ValueError
        return name.strip(), {str(each.arg): _literal(each.value) for each in call.keywords}
    except (SyntaxError, ValueError):
        raise InputError(
            f"cannot read the options in {text!r}; write them as in 'tbs(gain=20, min_step=0.1)', "
            "with quotes around text"
        ) from None


def _literal(node: ast.expr) -> object:
    if isinstance(node, ast.Name) and node.id in ("true", "false"):
        return node.id == "true"
    return ast.literal_eval(node)
