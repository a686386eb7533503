"""Frames on the screen, where there is one."""

import logging
import time

import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.image import AxesImage


def _open_figure() -> Figure | None:
    try:
        figure = pyplot.figure()
    except ImportError:  # a windowed backend was asked for, and cannot start
        return None
    if figure.canvas.required_interactive_framework is None:
        pyplot.close(figure)
        return None
    return figure


class Window:
    def __init__(self, fps: float) -> None:
        self._period_s, self._due_s = 1 / fps, 0.0
        self._image: AxesImage | None = None
        self._figure = _open_figure()
        if self._figure is None:
            # Logged, not warned: Gymnasium's check_env tries this mode on headless machines too.
            logging.getLogger("noma_gym").warning(
                "render_mode='human' shows nothing, because matplotlib cannot open a window here "
                "(no display, or no Tk or Qt); use 'ansi', or 'rgb_array' with RecordVideo"
            )
        else:
            self._figure.canvas.mpl_connect("close_event", self._forget)

    @property
    def is_open(self) -> bool:
        return self._figure is not None

    def _forget(self, event: object) -> None:
        self._figure = None

    def show(self, frame: np.ndarray) -> None:
        """Show `frame`, and return when the next one is due."""
        figure = self._figure
        assert figure is not None
        if self._image is None:
            figure.set_size_inches(frame.shape[1] / figure.dpi, frame.shape[0] / figure.dpi)
            axes = figure.add_axes((0, 0, 1, 1))
            axes.set_axis_off()
            self._image = axes.imshow(frame)
            figure.show()
        self._image.set_data(frame)
        figure.canvas.draw()
        figure.canvas.start_event_loop(max(1e-3, self._due_s - time.monotonic()))
        self._due_s = time.monotonic() + self._period_s

    def close(self) -> None:
        if self._figure is not None:
            pyplot.close(self._figure)
            self._figure = None
