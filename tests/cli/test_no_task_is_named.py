"""A new task must need no change in `noma_train`, so that package asks and never names."""

import ast
import re
from pathlib import Path

import pytest

import noma_train
from noma_agents.registry import ALL_NAMES, CATALOGUES
from noma_gym import SCENARIOS
from noma_gym.tasks import TASKS
from noma_train.training import POLICIES

TOP = Path(noma_train.__file__).parent
# The paper's figures and the shipped model are about one task.
FILES = [x for x in TOP.rglob("*.py") if x.parent.name not in ("paper", "pretraining")]
# Not even a comment holds these.
WORDS = {word for task in TASKS for word in (task.env_id, type(task).__name__, *task.field_names)}
WORDS |= {type(task).__module__.split(".")[-2] for task in TASKS}
WORDS -= {"problem"}  # a field, but also an ordinary word
# A manual may give these as examples, but no rule may rest on one.
NAMES = {*ALL_NAMES, *POLICIES, *SCENARIOS} - {"mlp", "default", "lte"}  # every task has these
NAMES |= {name for each in CATALOGUES.values() for name in (each.learner, *each.algorithms)}
NAMES -= {"ppo"}  # and this
ALLOWED = {"benchmarking/entry.py": set(SCENARIOS)}  # the benchmark's frozen list


def named_in(source):
    texts = {each.value for each in ast.walk(ast.parse(source)) if isinstance(each, ast.Constant)}
    return (WORDS & set(re.findall(r"\w+-v\d+|\w+", source))) | (NAMES & texts)


def test_no_file_names_a_task():
    found = {x.relative_to(TOP).as_posix(): named_in(x.read_text("utf-8")) for x in FILES}
    named = {file: names - ALLOWED.get(file, set()) for file, names in found.items()}
    assert found["benchmarking/entry.py"]
    assert {file: names for file, names in named.items() if names} == {}


@pytest.mark.parametrize(
    "line",
    [
        "x.env_id == 'NomaDeadlines-v0'",
        "from noma_agents import multi_cell",
        "scenario.margins_db",
        "reference = 'tbs'",
    ],
)
def test_a_name_would_be_found(line):
    assert named_in(line)
