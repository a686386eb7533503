import re
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread

from noma_train.runtime import draw_curve, panel, series_style, write_figure


def curves(*labels, n_points=3):
    x = np.arange(n_points)
    with panel("x", "y") as (drawing, axes):
        for index, label in enumerate(labels):
            draw_curve(axes, index, label, x, x + index, x + index - 0.25, x + index + 0.5)
    return drawing


def test_the_suffix_chooses_the_format_and_each_is_a_column_wide():
    drawing = curves("a")
    for name in ("a.png", "a.PDF", "a.svg"):
        write_figure(drawing, Path(name))
    assert imread("a.png").shape[1] == 3.5 * 300
    assert re.search(rb"/MediaBox \[ 0 0 252 ", Path("a.PDF").read_bytes())
    assert ElementTree.parse("a.svg").getroot().get("width") == "252pt"


def test_an_eps_figure_has_no_type_3_font():
    curves("a").savefig("a.eps")
    assert set(re.findall(rb"/FontType (\d+)", Path("a.eps").read_bytes())) == {b"42"}


def test_a_users_own_savefig_embeds_no_type_3_font():
    curves("a").savefig("a.pdf")
    assert b"/CIDFontType2" in Path("a.pdf").read_bytes()
    assert b"/Type3" not in Path("a.pdf").read_bytes()


@pytest.mark.parametrize("suffix", ["png", "pdf", "svg"])
def test_a_figure_is_the_same_file_whatever_the_users_settings_and_leaves_them_alone(suffix):
    write_figure(curves("a"), Path(f"plain.{suffix}"))
    own = {"font.size": 30, "savefig.bbox": "tight", "text.usetex": True, "axes.facecolor": "k"}
    with matplotlib.rc_context(own):
        write_figure(curves("a"), Path(f"own.{suffix}"))
        assert {name: matplotlib.rcParams[name] for name in own} == own
    assert Path(f"own.{suffix}").read_bytes() == Path(f"plain.{suffix}").read_bytes()


def test_series_differ_without_their_colours():
    assert len({(each["marker"], each["linestyle"]) for each in map(series_style, range(55))}) == 55


def test_every_label_is_in_a_legend_that_fits_and_hides_no_curve():
    labels = ["_private", r"$\broken$", *(f"{'long label ' * 9}{index}" for index in range(12))]
    drawing = curves(*labels)
    write_figure(drawing, Path("a.png"))
    drawing.draw_without_rendering()
    (legend,), (axes,) = drawing.legends, drawing.axes
    assert len({text.get_text() for text in legend.get_texts()}) == len(labels)
    box = legend.get_window_extent()
    assert 0 <= box.x0 < box.x1 <= drawing.bbox.x1
    assert 0 <= box.y0 < box.y1 <= axes.get_tightbbox().y0
    assert axes.bbox.height / drawing.dpi > 1.7


@pytest.mark.parametrize("n_points", [3, 40])
def test_the_interval_runs_from_low_to_high(n_points):
    (interval,) = curves("a", n_points=n_points).axes[0].collections
    x, y = np.concatenate([path.vertices for path in interval.get_paths()]).T
    assert set(y - x) == {-0.25, 0.5}
