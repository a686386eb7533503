"""Any edit that could change what a user's code does must change its digest."""

import sys
import types

import pytest

from noma_agents.playing import own_copy
from noma_gym.scenario import code_digest

HEADER = "from dataclasses import dataclass, field\nfrom typing import NamedTuple\n"
HELPERS = [
    "@dataclass\nclass Helper:\n    rate: float = 1",
    "@dataclass(frozen=True)\nclass Helper:\n    rate: float = field(default=1, init=False)",
    "@dataclass(slots=True)\nclass Helper:\n    rate: float = 1",
    "@dataclass\nclass Helper:\n    sizes: list = field(default_factory=lambda: [1])",
    "@dataclass(init=False)\nclass Helper:\n    def __init__(self): self.rate = 1",
    "class Helper(NamedTuple):\n    rate: float = 1",
    "class Helper:\n    def __len__(self): return 1",
    "class Helper:\n    def __new__(cls): return 1",
]


def train_with(helper):
    cell = {"__name__": "__main__"}
    exec(f"{HEADER}{helper}\ndef train(): return Helper()", cell)
    return cell["train"]


@pytest.mark.parametrize("helper", HELPERS)
def test_the_digest_follows_the_defaults_and_special_methods_of_a_helper(helper, monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", types.ModuleType("__main__"))
    digest = code_digest(train_with(helper))
    assert code_digest(train_with(helper.replace("1", "2"))) != digest
    assert code_digest(train_with(helper)) == digest
    assert code_digest(own_copy(train_with(helper))) == digest  # as a worker gets it
