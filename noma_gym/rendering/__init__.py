"""A cell as a picture, as text or in a window. Nothing here loads before `render` is called."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_face

if TYPE_CHECKING:
    from noma_gym.rendering.renderer import Renderer
    from noma_gym.rendering.snapshot import Snapshot
else:
    __getattr__, __dir__ = lazy_face(__name__)
