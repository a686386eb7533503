"""The figures and tables of a comparison, on records whose right answers are plain to see."""

import dataclasses
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from noma_gym import InputError, Scenario
from noma_gym.tasks import make_env
from noma_train import Comparison, Run, compare
from noma_train.reporting import latex_table
from noma_train.results import Record

STORED = Path(__file__).parents[1] / "package/stored/format-1"
OPTIMA = np.array([4.0, 6.0, 10.0, 20.0])


def record(score, **episodes):
    values = OPTIMA * (score + np.array([0.003, -0.002, 0, 0]) * (1 - score) * 50)
    usual = {
        "value": values,
        "utility": values,
        "violation_slots": np.zeros(4),
        "worst_share_violation": np.zeros(4),
        "longest_wait_slots": np.ones(4, int),
        "shares": np.full((4, 2), 0.5),
        "user_rates": np.arange(1.0, 9).reshape(4, 2),
    }
    return Record("made up", usual | episodes, [], None, [])


def comparison_of(scores, **episodes):
    records = {name: [record(score, **episodes)] for name, score in scores.items()}
    late = {"report_delay_slots": 4} if "block_error_rate" in episodes else {}
    scenario = Scenario(n_users=2, bandwidth_hz=5e6, **late).to_dict()
    return Comparison(scenario, 0, OPTIMA, records, next(iter(scores)), [])


def test_the_gaps_are_sorted_on_a_log_axis_with_their_intervals():
    comparison = comparison_of({"b": 0.983, "d": -0.5, "a": 0.998, "c": 0.6})
    (axes,) = comparison.plot().axes
    assert [label.get_text() for label in axes.get_yticklabels()] == list("abcd")
    assert axes.get_xscale() == "log" and axes.yaxis_inverted()
    (dots,) = (line for line in axes.lines if line.get_marker() == "o")
    assert dots.get_xydata() == pytest.approx(np.array([[0.2, 0], [1.7, 1], [40, 2], [150, 3]]))
    ends = np.array(axes.collections[0].get_segments())[..., 0]
    scores = [[comparison[name][f"score_{end}"] for end in ("high", "low")] for name in "abcd"]
    assert 1 - ends / 100 == pytest.approx(np.array(scores))
    assert axes.get_xlim()[0] < ends.min() and ends.max() < axes.get_xlim()[1]


@pytest.mark.parametrize("other", [1.0, 0.9])
def test_a_score_of_one_is_marked_at_the_edge_of_the_scale(other):
    (axes,) = comparison_of({"perfect": 1.0, "other": other}).plot().axes
    (marks,) = (line for line in axes.lines if line.get_marker() == "<")
    assert marks.get_xydata()[0] == pytest.approx([axes.get_xlim()[0], 0])
    assert "1.0000" in [text.get_text() for text in axes.texts]


@pytest.mark.parametrize(
    "scores", [(0.77, 0.76), (0.6, 0.77), (0.9, 0.99), (0.9932, 0.963), (0, 0.9999)]
)
def test_the_gap_axis_has_numbers_however_close_the_scores_are(scores):
    (axes,) = comparison_of(dict(zip("ab", scores, strict=True))).plot().axes
    low, high = axes.get_xlim()
    assert 2 <= sum(low <= tick <= high for tick in axes.get_xticks()) <= 7


def test_results_without_a_score_are_still_saved():
    comparison = dataclasses.replace(comparison_of({"a": 0.5, "b": 0.4}), optima=-OPTIMA)
    comparison.save(".")
    assert "a & n/a & n/a" in Path("results.tex").read_text()


def test_the_cdf_is_that_of_all_users_rates_in_mbit_s():
    (curve,) = comparison_of({"a": 0.9}).plot("user-rates").axes[0].lines
    rates, levels = curve.get_xydata().T
    assert {rate: levels[rates == rate].max() for rate in rates} == pytest.approx(
        {5.0 * count: count / 8 for count in range(1, 9)}
    )


def test_learning_curves_are_gaps_of_trained_models():
    comparison = Comparison.load(STORED)
    *lines, reference = comparison.plot("learning").axes[0].lines
    runs = [first for (first,) in comparison.records.values() if first.training]
    for line, first in zip(lines, runs, strict=True):
        points = [[each["steps"], 100 - 100 * each["score"]] for each in first.training["curve"]]
        assert line.get_xydata() == pytest.approx(np.array(points[1:]))
    assert reference.get_ydata()[0] == pytest.approx(
        100 - 100 * comparison[comparison.reference]["score"]
    )


def test_a_folder_holds_each_figure_twice_and_none_of_an_earlier_comparison():
    def stems(suffix):
        return {path.stem for path in Path().glob(f"*.{suffix}")}

    always = {"comparison", "violations", "user-rates"}
    Comparison.load(STORED).save(".")
    assert stems("png") == stems("pdf") == always | {"learning", "thresholds"}
    comparison_of({"a": 0.9}).save(".", overwrite=True)
    assert stems("png") == stems("pdf") == always


def test_a_users_file_with_the_name_of_a_figure_is_not_replaced_unasked():
    Path("learning.pdf").write_text("mine")
    with pytest.raises(InputError, match=r"learning\.pdf already exists"):
        comparison_of({"a": 0.9}).save(".")
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("kind", "message"), [("gaps", "did you mean 'gap'"), ("learning", "choose from: gap, v")]
)
def test_a_figure_that_cannot_be_drawn_names_those_that_can(kind, message):
    with pytest.raises(InputError, match=message):
        comparison_of({"a": 0.9}).plot(kind)


def test_block_errors_reach_every_table_and_survive_saving():
    comparison = comparison_of({"a": 0.7}, block_error_rate=np.array([0.1, 0.1, 0.2, 0.1]))
    comparison.save(".")
    row = Comparison.load(".")["a"]
    assert row["block_error_rate_low"] < row["block_error_rate"] == pytest.approx(0.125)
    assert "12.5%" in str(comparison) and "12.5%" in Path("report.html").read_text()
    assert r"$12.5\%\ [" in Path("results.tex").read_text()
    pd.testing.assert_frame_equal(
        comparison.to_frame().drop(columns="notes"),
        pd.read_csv("results.csv").drop(columns="notes"),
    )
    assert "block" not in str(comparison_of({"a": 0.7}))


def test_the_optimum_says_what_it_bounds_and_is_no_throughput():
    heading = str(comparison_of({"a": 0.7})).splitlines()[0]
    assert heading.endswith("The optimum of utility less penalty is 10.0000 bps/Hz.")


def test_an_outage_has_a_log_axis_on_which_zero_is_marked_at_the_edge():
    outages = {"a": 0.0, "b": 0.002, "c": 0.3}
    records = {x: [record(0.9, outage_probability=np.full(4, p))] for x, p in outages.items()}
    comparison = Comparison(Scenario(n_users=2, min_rate=1).to_dict(), 0, OPTIMA, records, "a", [])
    (axes,) = comparison.plot("outage_probability").axes
    assert (axes.get_xscale(), axes.get_xlim()) == ("log", pytest.approx((1e-4, 1)))
    points = {line.get_marker(): line.get_xydata().tolist() for line in axes.lines}
    assert points["<"] == [[1e-4, 0]] and points["o"][1:] == [[0.002, 1], [0.3, 2]]


def without_bound(**metrics):
    comparison = comparison_of({"a": 0.5, "b": 0.7}, user_rates=np.full((4, 2), np.nan), **metrics)
    return dataclasses.replace(comparison, optima=None)


def test_without_a_bound_or_rates_all_goes_by_the_mean_return():
    comparison = without_bound()
    comparison.save(".")
    page = re.sub(r'src="[^"]*"', "", Path("report.html").read_text())
    best = comparison["b"]
    for text in (str(comparison), comparison._repr_html_(), page, Path("results.tex").read_text()):
        assert not re.search(r"score|optimum|Mbit|n/a", text, re.IGNORECASE)
        assert f"{best['mean_return']:.2f}" in text and f"{best['return_difference']:+.2f}" in text
    assert {path.stem for path in Path().glob("*.pdf")} == {"comparison", "violations"}
    (axes,) = comparison.plot().axes
    assert axes.get_xlabel() == "mean return"
    assert axes.lines[0].get_xdata().tolist() == [
        best["mean_return"],
        comparison["a"]["mean_return"],
    ]
    with pytest.raises(InputError, match="choose from: mean_return"):
        comparison.plot("gap")


@pytest.mark.parametrize("name", ["<b>$\\x$_%", "Agent", "Quotas met"])
def test_a_users_metric_has_a_column_an_interval_and_a_figure_whatever_its_name(name):
    comparison = without_bound(**{name: np.array([1.0, 2, 3, 6])})
    shown, row = comparison._repr_html_(), comparison["a"]
    entry = f"3 [{row[name + '_low']:.4g}, {row[name + '_high']:.4g}]"
    assert entry in str(comparison) and entry in shown and "<b>" not in shown
    assert ">a</td>" in shown and ">100.0%</td>" in shown
    drawing = comparison.plot(name)
    drawing.savefig("metric.png", dpi=20)
    assert drawing.axes[0].lines[0].get_xdata().tolist() == [3, 3]


def test_a_notebook_shows_labels_as_text():
    shown = comparison_of({'"><i>': 0.7})._repr_html_()
    assert "<i>" not in shown and ">&quot;&gt;&lt;i&gt;</td>" in shown and ">0.7000 [" in shown


LATEX_BY_LABEL = {
    r"\input{x}": r"\textbackslash{}input\{x\}",
    "50% & $1_a^b$ #2": r"50\% \& \$1\_a\textasciicircum{}b\$ \#2",
    "[a] --b": "{}[a] -{}-b",
    "*<~>": r"{}*\textless{}\textasciitilde{}\textgreater{}",
    "-1": "-1",
    "\u03bb=1": r"\ensuremath{\lambda}=1",
    "\u0394\u22652": r"\ensuremath{\Delta}\ensuremath{\geq}2",
    "a\n\nb": "a??b",
}
TABLE = latex_table(
    [{"a_b": label, "x": "-0.5 [-1.0, +0.1]"} for label in LATEX_BY_LABEL], ["1\n2"]
)


def test_latex_keeps_labels_as_text_and_sets_numbers_as_mathematics():
    lines = TABLE.splitlines()
    assert lines[1] == "% 1?2" and lines[4] == r"a\_b & x \\"
    assert lines[6:-2] == [rf"{text} & $-0.5\ [-1.0, +0.1]$ \\" for text in LATEX_BY_LABEL.values()]


WIDE = latex_table(
    [
        {"Users": "5", "Agent": "proportional-fair"}
        | {f"[a] rather long heading {n}": f"{n}e-05 [-0.001234, 0.5678]" for n in range(9)}
    ],
    n_labels=2,
)


def test_a_table_that_is_a_little_too_wide_has_its_intervals_under_their_estimates():
    table = latex_table([{"a": "b"} | dict.fromkeys("cdefg", "+0.1234 [+0.1000, +0.2000]")])
    above, below = table.splitlines()[5:-2]
    assert above == "b" + " & $+0.1234$" * 5 + r" \\"
    assert below == " & $[+0.1000, +0.2000]$" * 5 + r" \\"


def test_a_table_that_is_too_wide_continues_below_with_its_labels():
    assert WIDE.count("$5$ & proportional-fair") == WIDE.count(r"\toprule") == 3
    assert re.findall(r"\$(\d)\\times10\^\{-5\}", WIDE) == list("012345678")


TALL = latex_table([{"a": "b"} | dict.fromkeys("cdefghij", "+0.1234 [+0.1000, +0.2000]")] * 24)


def test_a_table_that_is_too_tall_says_so_and_comes_apart():
    assert "taller than a page" in TALL and "taller" not in WIDE
    assert [part.count(r"\toprule") for part in TALL.split("\n\n")] == [1, 1]


def test_a_lone_agent_has_no_column_of_differences():
    assert "Difference" not in comparison_of({"a": 0.5})._repr_html_()
    assert "Difference from a" in comparison_of({"a": 0.5, "b": 0.4})._repr_html_()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_tables_compile_and_fit_a_page_of_two_columns():
    preamble = r"\documentclass[twocolumn]{article}\usepackage{booktabs}\begin{document}"
    tables = (TABLE, WIDE, *TALL.split("\n\n"))
    floats = "".join(f"\\begin{{table*}}\n{each}\\end{{table*}}" for each in tables)
    Path("paper.tex").write_text(f"{preamble}\n{floats}\\end{{document}}")
    command = ["pdflatex", "-halt-on-error", "-draftmode", "paper.tex"]
    result = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    assert result.returncode == 0, result.stdout
    assert not re.search("Overfull|too large", result.stdout), result.stdout


@pytest.mark.parametrize("is_compiled", [True, False])
def test_the_drawn_thresholds_are_those_that_the_policy_used(monkeypatch, is_compiled):
    run = Run.load(STORED / "threshold")
    agent = run.agent()
    if not is_compiled:
        monkeypatch.setattr(type(agent), "scheduler", lambda _: None)
    comparison = compare({"it": run}, episodes=1, first_seed=3, progress=False)
    env, used = make_env(run.scenario.replace(trace_part="eval")), []
    observation, _ = env.reset(seed=3)
    for _ in range(env.scenario.horizon):
        observation = env.step(agent.predict(observation)[0])[0]
        used.append(agent.thresholds[1])
    lines = comparison.plot("thresholds").axes[0].lines
    (drawn,) = (line for line in lines if line.get_label() == "user 1")
    assert drawn.get_xydata() == pytest.approx(np.array(list(enumerate(used))), abs=1e-3)
