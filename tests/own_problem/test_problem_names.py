"""How text and stored files name a problem."""

import sys
import types
from dataclasses import dataclass
from pathlib import Path

import cloudpickle
import gymnasium
import numpy as np
import pytest
from typer.testing import CliRunner

from noma_agents.playing import pickle_with_code
from noma_gym import InputError, Scenario
from noma_train.cli.app import app
from sample_problems import Airtime, PricedPower

SOURCE = """
import functools
from dataclasses import dataclass
import numpy as np
import noma_gym

GAINS = np.array([1.0, 2.0])

@functools.cache
def cap():
    return 6

@dataclass(frozen=True)
class Mine(noma_gym.Problem):
    price: float = 3.0
    floor = 0.5

    def play(self, scenario, channel, action):
        return super().play(scenario, GAINS * cap() + self.floor, [x + 1 for x in action])
"""


def in_a_notebook(source):
    cell = {"__name__": "__main__"}
    exec(source, cell)
    return Scenario(problem=cell["Mine"]())


@pytest.mark.parametrize(
    "edit", [("2.0]", "2.5]"), ("n 6", "n 7"), ("3.0", "4.0"), ("0.5", "0.6"), ("x + 1", "x - 1")]
)
def test_an_edit_to_anything_that_it_uses_makes_another_problem(edit):
    assert in_a_notebook(SOURCE.replace(*edit)).to_dict() != in_a_notebook(SOURCE).to_dict()


def test_comments_and_a_trip_to_a_worker_leave_it_the_same(monkeypatch):
    source = SOURCE.replace("@functools.cache\n", "")
    monkeypatch.setitem(sys.modules, "__main__", types.ModuleType("__main__"))
    scenario = in_a_notebook(source)
    before = scenario.to_dict()
    assert in_a_notebook(source.replace("= 0.5", "= 0.5  # why\n\n")).to_dict() == before
    assert cloudpickle.loads(cloudpickle.dumps(scenario)).to_dict() == before


def test_settings_are_named_and_changed():
    scenario = Scenario(problem="sample_problems:PricedPower(price=2)")
    assert scenario == Scenario(problem=PricedPower(np.float64(2)))
    assert scenario.to_dict()["problem"]["name"] == "PricedPower(price=2)"
    assert scenario.replace(**{"problem.price": 1}).problem == PricedPower(1)
    assert gymnasium.make("NomaProblem-v0", scenario=scenario, price=1).unwrapped.scenario == (
        Scenario(problem=PricedPower(1))
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"problem.prize": 1}, "did you mean 'price'"),
        ({"price": 1}, r"write problem=PricedPower\(price=1\)"),
        ({"problem": None, "problem.price": 1}, "needs a problem"),
        ({"problem": "PricedPower"}, "module:Class"),
        ({"problem": "sample_problems:PricedPower(2)"}, "cannot read the settings"),
        ({"problem": "sample_problems:PricedPower(price=len(''))"}, "cannot read the settings"),
        ({"min_rate": 1}, "a scenario has one task"),
        ({"performance": np.ones((1000, 15))}, "drop performance"),
        ({"min_share": 0.5, "max_share": 0.4}, "min_share above max_share"),
    ],
)
def test_bad_input_gets_its_fix(changes, message):
    with pytest.raises(InputError, match=message):
        Scenario(problem=PricedPower()).replace(**changes)


@pytest.mark.parametrize(
    "line",
    [
        "compare --problem sample_problems:PricedPower --price 2",
        "sweep tbs --problem sample_problems:PricedPower --vary price=1,2",
        "sweep tbs --scenario sub-channels --vary power_price=1,2",
        "sweep tbs --scenario sub-channels --power-price=1",
        "train ppo --scenario sub-channels --power-price 1",
    ],
)
def test_a_setting_given_as_a_field_is_shown_its_form(line):
    result = CliRunner().invoke(app, line, catch_exceptions=False)
    assert result.exit_code == 2
    assert "price is a setting of the problem" in result.output


def test_a_radio_field_that_it_never_reads_is_noted():
    with pytest.warns(UserWarning, match="link has no effect, since PricedPower never reads it"):
        Scenario(problem=PricedPower(), link="uplink")


def test_the_scale_follows_the_problem_unless_it_is_given():
    scenario = Scenario(problem=Airtime(), n_users=3)
    assert (scenario.max_performance, scenario.penalty) == (6, 6)
    assert scenario.replace(n_users=4).penalty == 8
    assert scenario.replace(max_performance=5).penalty == 5


@pytest.mark.filterwarnings("error")
def test_a_file_names_it_and_the_user_gives_it_again():
    scenario = Scenario(problem=Airtime(), n_users=3)
    scenario.save("airtime.toml")
    loaded = Scenario.load("airtime.toml")
    assert loaded == scenario == Scenario.load("airtime.toml", problem=Airtime())
    loaded.save("again.toml")
    assert Path("again.toml").read_text() == Path("airtime.toml").read_text()
    with pytest.raises(InputError, match=r"give it again, as problem=Airtime\(\)"):
        gymnasium.make("NomaProblem-v0", scenario=loaded)
    with pytest.warns(UserWarning, match=r"from Airtime\(\) to PricedPower\(price=3\)"):
        loaded.replace(problem=PricedPower())


def test_a_file_notes_an_edit():
    in_a_notebook(SOURCE).save("mine.toml")
    with pytest.warns(UserWarning, match=r"the code of Mine\(price=3\)"):
        Scenario.load("mine.toml", problem=in_a_notebook(SOURCE.replace("n 6", "n 7")).problem)


@pytest.mark.parametrize(
    "line", ['problem = "marker:Mine"', "problem = 3", "[problem]\nname = 'A'"]
)
def test_opening_a_file_imports_nothing(line):
    Path("marker.py").write_text("open('imported', 'w').close()")
    Path("mine.toml").write_text(line)
    with pytest.raises(InputError, match="imports nothing"):
        Scenario.load("mine.toml")
    assert not Path("imported").exists()


def test_a_subclass_keeps_the_defaults_of_a_class_that_was_sent_to_a_job():
    @dataclass(frozen=True)
    class Sent(PricedPower):
        gain: float = 2.0

    cloudpickle.loads(pickle_with_code(Sent()))  # in this process, that refills the class itself

    @dataclass(frozen=True)
    class Later(Sent):
        loss: float = 1.0

    assert (Later().price, Later().gain) == (3, 2)
