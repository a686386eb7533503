"""What `help`, editors and mistyped keywords show of the fields."""

import dataclasses
import inspect

import pytest

from noma_gym import InputError, Scenario
from noma_gym.scenario import DECLARATIONS


def test_the_signature_and_the_docstring_hold_every_field():
    assert list(inspect.signature(Scenario).parameters) == list(DECLARATIONS)
    text = " ".join(Scenario.__doc__.split())
    assert all(f"{name}: {each.help[:-1]}" in text for name, each in DECLARATIONS.items())
    assert "for a user's episode (8). From 0 to 30." in text


def test_dataclasses_replace_infers_again():
    assert dataclasses.replace(Scenario(), n_users=4).min_share == (0.25,) * 4


def test_a_misspelt_keyword_gets_a_suggestion():
    with pytest.raises(TypeError, match=r"'n_userz'.*did you mean 'n_users'") as error:
        Scenario(n_userz=3)
    assert isinstance(error.value, InputError)


def test_the_usual_noise_figure_is_not_stored():
    assert "noise_figure_db" not in Scenario(noise_figure_db=9).to_dict()
    assert Scenario(transmit_power_dbm=5, noise_figure_db=3).to_dict()["noise_figure_db"] == 3
