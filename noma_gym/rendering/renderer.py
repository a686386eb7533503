"""The three render modes. Matplotlib loads with the first picture, and never for text."""

from typing import TYPE_CHECKING

import numpy as np

from noma_gym.rendering.snapshot import Snapshot
from noma_gym.support import checks

if TYPE_CHECKING:
    from noma_gym.rendering.picture import Picture
    from noma_gym.rendering.window import Window


class Renderer:
    """Keep one between frames: its first picture costs as much as dozens of later ones."""

    def __init__(self, mode: str, fps: float) -> None:
        self._mode = checks.choice("render_mode", mode, ("rgb_array", "human", "ansi"))
        self._fps = checks.positive("render_fps", fps)
        self._picture: Picture | None = None
        self._window: Window | None = None

    def draw(self, snapshot: Snapshot) -> np.ndarray | str | None:
        """As pixels, as text, or on the screen."""
        if self._mode == "ansi":
            return "\n".join([snapshot.headline, *snapshot.lines()]) + "\n"
        if self._mode == "rgb_array":
            return self._paint(snapshot)
        if self._window is None:
            from noma_gym.rendering.window import Window

            self._window = Window(self._fps)
        if self._window.is_open:
            self._window.show(self._paint(snapshot))
        return None

    def _paint(self, snapshot: Snapshot) -> np.ndarray:
        if self._picture is None or self._picture.scenario is not snapshot.scenario:
            from noma_gym.rendering.picture import Picture

            self._picture = Picture(snapshot)
        return self._picture.paint(snapshot)

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
        self._picture = self._window = None
