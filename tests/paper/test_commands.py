import json

import numpy as np
import pytest
from typer.testing import CliRunner

from noma_train.cli.app import app
from noma_train.paper import performance_cdf
from noma_train.paper.items import summary

PNG = b"\x89PNG"
# Every user is in two of these, and only a quarter of the time for each gives everyone half.
WHOLE_SLOTS_FAIL = ("--virtual-users", "[[0,1,2],[0,3,4],[1,3,5],[2,4,5]]", "--min-share", "0.5")


def run(*arguments, status=0):
    result = CliRunner().invoke(app, arguments)
    assert result.exit_code == status, result.output
    return result


def report(*arguments):
    return json.loads(run(*arguments, "--json").stdout)


def test_feasible_demands_get_a_witness_and_the_region():
    found = report("feasible", "--min-share", "0.6,0.7,0.5")
    assert found["feasible"] and found["fits_horizon"] and found["violated"] is None
    shares = np.zeros(3)
    for group, time_share in zip(found["virtual_users"], found["time_shares"], strict=True):
        shares[group] += time_share
    assert (shares >= np.array([0.6, 0.7, 0.5]) - 1e-9).all()
    assert (found["region"]["A"] @ shares <= np.array(found["region"]["b"]) + 1e-9).all()
    assert "1 <= w0 + w1 + w2 <= 2" in run("feasible", "--n-users", "3").stdout


def test_infeasible_demands_get_the_violated_inequality():
    arguments = ("feasible", "--scenario", "heterogeneous", "--min-share", "0.35")
    found = report(*arguments)
    assert not found["feasible"] and found["time_shares"] is None
    assert 0.35 * sum(found["violated"]["a"]) > found["violated"]["b"]
    assert "Violated: w" in run(*arguments).stdout


def test_a_violated_lower_bound_reads_as_one():
    text = run("feasible", "--min-share", "0", "--max-share", "0.4,0.4").stdout
    assert "Violated: w0 + w1 >= 1\n" in text


def test_an_infeasible_file_is_answered_and_flags_override_it(tmp_path):
    (tmp_path / "cell.toml").write_text("n_users = 3\nmin_share = 0.9\n")
    assert "sum to 2.7" in report("feasible", "--scenario", "cell.toml")["reason"]
    assert report("feasible", "--scenario", "cell.toml", "--max-active", "3")["feasible"]


@pytest.mark.parametrize(("horizon", "fits"), [("2", False), ("4", True)])
def test_the_horizon_is_judged_apart_from_the_long_run(horizon, fits):
    arguments = ("feasible", *WHOLE_SLOTS_FAIL, "--horizon", horizon)
    found = report(*arguments)
    assert (found["feasible"], found["fits_horizon"]) == (True, fits)
    assert ("no plan of whole slots" in run(*arguments).stdout) != fits


def test_the_verdict_stands_when_the_region_is_too_large():
    sets = str([[0, 1], *([user] for user in range(40))])
    text = run("feasible", "--virtual-users", sets).stdout
    assert text.startswith("Feasible") and "up to 32 users" in text


@pytest.mark.parametrize(
    "sets", ["[[0],[1],[0,1]]", "[[0,1]]", "[[0],[1],[2]]", "[[0,1],[1,2]]", "[[0,1,2]]"]
)
def test_regions_of_every_dimension_are_drawn(sets, tmp_path):
    run("feasible", "--virtual-users", sets, "--out", "region.png")
    assert (tmp_path / "region.png").read_bytes().startswith(PNG)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("feasible", "--out", "new.png"), "2 or 3 users"),
        (("feasible", "--n-users", "2", "--out", "new.jpg"), "must end in .png, .pdf or .svg"),
        (("feasible", "--n-users", "2", "--out", "static.png"), "already exists"),
        (("feasible", "--n-users", "2", "--out", "static.png/a.png"), "cannot write in static.png"),
        (("feasible", "--min-share", "lots"), "min_share"),
        (("feasible", "--scenario", "absent.toml"), "no scenario file at absent.toml"),
        (("reproduce", "gain"), "did you mean 'gains'"),
        (("reproduce", "--workers", "0"), "workers"),
        (("reproduce", "--out", "."), "static.png already exists"),
        (("reproduce", "--out", "static.png"), "cannot write in static.png"),
    ],
)
def test_a_refusal_writes_nothing(arguments, message, tmp_path):
    (tmp_path / "static.png").write_text("mine")
    assert message in run(*arguments, status=2).stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"static.png": "mine"}


def test_a_plot_does_not_replace_a_folder(tmp_path):
    (tmp_path / "plot.png").mkdir()
    result = run("feasible", "--n-users", "2", "--out", "plot.png", "--overwrite", status=2)
    assert "plot.png is a folder" in result.stderr


def test_reproduce_saves_what_it_prints_and_overwrites_only_when_asked(tmp_path):
    printed, folder = report("reproduce", "region")["region"], tmp_path / "results" / "paper"
    assert json.loads((folder / "region.json").read_text()) == printed
    assert printed["format_version"] == 1
    (folder / "region.png").write_text("mine")
    run("reproduce", "region", status=2)
    assert "1 <= w0 + w1 + w2 <= 2" in run("reproduce", "region", "--overwrite").stdout
    assert (folder / "region.png").read_bytes().startswith(PNG)


def test_an_interrupt_keeps_the_finished_items(monkeypatch, tmp_path):
    def interrupt(request):
        raise KeyboardInterrupt

    monkeypatch.setattr(performance_cdf, "compute", interrupt)
    assert "saved in .: region." in run("reproduce", "--out", ".", status=130).stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "region.json",
        "region.pdf",
        "region.png",
    ]


def test_the_three_rates_are_continuous_mixed_and_discrete(monkeypatch):
    monkeypatch.setattr(performance_cdf, "_N_DROPS", 100)
    numbers = report("reproduce", "performance-cdf")["performance-cdf"]
    shannon, truncated, lte = (np.array(curve["quantiles"]) for curve in numbers["curves"].values())
    assert summary(numbers).splitlines()[3].split()[-2] == f"{np.median(shannon):.2f}"
    assert (np.diff(shannon) > 0).all() and shannon.max() > 8
    assert truncated == pytest.approx(np.minimum(shannon, 8))
    assert len(set(lte)) <= 16 and (lte <= shannon).all()
