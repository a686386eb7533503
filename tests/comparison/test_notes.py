"""What a comparison says about its scenario, and about numbers that could mislead."""

from pathlib import Path

import pytest
from typer.testing import CliRunner

from noma_gym import Scenario
from noma_gym.scenario import as_scenario
from noma_train import compare
from noma_train.cli.app import app
from noma_train.comparison import scenario_name

SMALL = {"horizon": 50, "episodes": 5, "progress": False}


@pytest.mark.parametrize(
    ("fields", "is_too_low"),
    [
        ({"penalty": 0}, True),
        ({"penalty": 0.5}, True),
        ({"penalty": 11}, False),
        ({"penalty": 0, "min_share": 0}, False),
        ({}, False),
    ],
)
def test_a_penalty_that_the_optimum_would_rather_pay_is_noted(fields, is_too_low):
    assert ("too low to enforce" in str(compare("greedy", **fields, **SMALL))) == is_too_low


def test_quotas_that_were_met_with_empty_slots_are_noted():
    comparison = compare("tbs", rate="lte", mean_snr_db=[20, 20, -30], **SMALL)
    assert comparison["tbs"]["quotas_met"] == 1
    assert "all carried nothing: tbs 5 of 5" in str(comparison)
    assert "carried nothing" not in str(compare("tbs", mean_snr_db=[20, 20, -30], **SMALL))


def test_the_scenarios_caveats_reach_the_results():
    assert "The walk takes a user" in str(compare("tbs", "mobile", **SMALL))


def test_an_optimum_below_0_is_put_down_to_the_quotas_if_the_utility_is_a_rate():
    printed = str(compare("tbs", "power-control", transmit_power_dbm=-40, **SMALL))
    assert "Even the best policy misses quotas" in printed and "shift" not in printed


def test_every_table_and_the_report_name_the_scenario_and_the_task():
    printed = str(compare("tbs", "tight", out="out", **SMALL))
    saved = [
        Path("out", name).read_text() for name in ("results.csv", "results.tex", "report.html")
    ]
    for text in (printed, *saved):
        assert "tight, horizon=50" in text and "NomaTemporalFair-v0" in text


@pytest.mark.parametrize(
    ("scenario", "given_as", "name"),
    [
        (Scenario(), None, "default"),
        (as_scenario("late-reports", n_users=3), None, "late-reports, n_users=3"),
        (as_scenario("pedestrian", doppler_hz=7), "pedestrian", "pedestrian, doppler_hz=7"),
        (as_scenario("sub-channels"), None, "sub-channels"),
        (Scenario(), "8 Mbit/s", "8 Mbit/s (default)"),
        (Scenario(max_rate=None), "cells/my.toml", "my.toml (default, max_rate=none)"),
    ],
)
def test_a_scenario_is_called_by_the_nearest_name_and_its_changes(scenario, given_as, name):
    assert scenario_name(scenario, given_as) == name


def test_one_episode_gets_the_same_notes():
    line = "run tbs --horizon 50 --rate lte --mean-snr-db 20,20,-30"
    assert "tbs 1 of 1" in CliRunner().invoke(app, line, catch_exceptions=False).stdout
    assert "too low to enforce" in CliRunner().invoke(app, f"{line} --penalty 0").stdout
