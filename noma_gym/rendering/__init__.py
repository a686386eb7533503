"""A cell as a picture, as text or in a window. Only a picture loads matplotlib."""

from noma_gym.rendering import panels
from noma_gym.rendering.renderer import Renderer
from noma_gym.rendering.snapshot import Ledger, Panel, Snapshot, set_label
from noma_gym.rendering.text import listing, share_lines
