"""`noma-gym trace`."""

import inspect
import json

import pytest
from matplotlib.image import imread
from typer.testing import CliRunner

from noma_gym import load_trace
from noma_train.cli.app import app
from noma_train.cli.trace import trace
from noma_train.cli.trace_options import READING_OPTIONS

LOG = "time_ms,ue,snr\n0,[red],100\n0,$b_$,1\n50,[red],n/a\n50,$b_$,10\n100,[red],1\n100,$b_$,100\n"


def run(*arguments):
    return CliRunner().invoke(app, ["trace", *map(str, arguments)])


def test_the_report_shows_what_was_understood(save):
    result = run(save(LOG), "--unit", "linear")
    lines = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert lines[:4] == [
        "Users: 2",
        "Column: snr",
        "Unit: linear",
        "Samples: 3, every 0.05 s, spanning 0.15 s",
    ]
    assert "[red] 2 1 0 1 1 50.5000 10.0000" in lines
    assert any(line.startswith("Note: Up to 33%") for line in lines)


def test_every_flag_reaches_the_reader(save):
    first = save("a,b,c,d\n1,x,7,0\n2,x,7,4\n3,x,7,5\n", "first.csv")
    second = save("a,b,c,d\n2,y,7,6\n3,y,7,6\n4,y,7,6\n", "second.csv")
    flags = "--column d --user b --time a --unit cqi --zeros missing --align start --json"
    for clock, period_s in {"--time-unit ms": 0.001, "--time-format %M": 60}.items():
        report = json.loads(run(first, second, *flags.split(), *clock.split()).stdout)
        assert (report["users"], report["unit"], report["mean"]) == (["x", "y"], "CQI", [4.5, 6])
        assert (report["n_samples"], report["sample_period_s"]) == (3, period_s)


def test_the_plot_is_saved_and_not_replaced_unasked(save):
    plot = save("precious", "plot.png")
    arguments = save(LOG), "--unit", "linear", "--out", plot
    assert run(*arguments).exit_code == 2
    assert plot.read_text() == "precious"
    assert run(*arguments, "--overwrite").exit_code == 0
    red, _, blue = imread(plot).T[:3]
    assert (blue - red > 0.3).sum() > 1000


@pytest.mark.parametrize(("name", "mark"), [("plot.pdf", b"%PDF"), ("plot.svg", b"<svg")])
def test_the_plot_can_be_a_vector_image(save, tmp_path, name, mark):
    assert run(save(LOG), "--unit", "linear", "--out", tmp_path / name).exit_code == 0
    assert mark in (tmp_path / name).read_bytes()[:300]


def test_gains_are_answered_with_the_flag_that_reads_them(save):
    path = save("gain_db\n-60\n-70\n")
    assert "set --offset-db to" in run(path, "--column", "gain_db").stderr
    report = json.loads(run(path, "--offset-db", 80, "--json").stdout)
    assert report["mean_db"] == [15]


def test_every_keyword_has_a_flag():
    assert list(READING_OPTIONS) == list(inspect.signature(load_trace).parameters)[1:]
    assert set(READING_OPTIONS) < set(inspect.signature(trace).parameters)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "set --unit to"),
        (["--out", "plot.jpg"], ".png"),
        (["absent.csv", "--unit", "linear"], "absent.csv: No such file"),
    ],
)
def test_bad_input_ends_in_one_line(save, flags, message):
    result = run(save(LOG), *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr and result.stderr.count("\n") == 1
