"""A frame as pixels, on matplotlib's Agg canvas, which needs no display."""

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from noma_gym.rendering.snapshot import Snapshot

_WIDTH_PX, _HEIGHT_PX = 1024, 544  # video codecs want multiples of 16
_DPI = 100
_PLACES = (0.05, 0.09, 0.41, 0.78), (0.54, 0.59, 0.445, 0.28), (0.54, 0.09, 0.445, 0.32)
_STYLE = {"font.size": 9, "axes.spines.top": False, "axes.spines.right": False}


class Picture:
    """Frames of one scenario. The axes are drawn once, and each frame is painted over them."""

    def __init__(self, first: Snapshot) -> None:
        self.scenario = first.scenario
        with matplotlib.style.context(_STYLE, after_reset=True):
            self._figure = figure = Figure((_WIDTH_PX / _DPI, _HEIGHT_PX / _DPI), dpi=_DPI)
            self._canvas = FigureCanvasAgg(figure)
            self._headline = figure.text(0.02, 0.95, "", fontsize=12)
            places = zip(first.panels(), _PLACES, strict=True)
            self._panels = [panel(figure.add_axes(place), first) for panel, place in places]
            changing = self._update(first)
            for artist in changing:
                artist.set_visible(False)
            self._canvas.draw()
            for artist in changing:
                artist.set_visible(True)
        self._background = self._canvas.copy_from_bbox(figure.bbox)

    def _update(self, now: Snapshot) -> list[Artist]:
        self._headline.set_text(now.headline)
        return [self._headline, *(artist for panel in self._panels for artist in panel.update(now))]

    def paint(self, now: Snapshot) -> np.ndarray:
        """A new (height, width, 3) uint8 array."""
        self._canvas.restore_region(self._background)
        for artist in self._update(now):
            self._figure.draw_artist(artist)
        return np.asarray(self._canvas.buffer_rgba()).take([0, 1, 2], axis=2)
