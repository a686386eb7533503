"""The figures and tables of Shahsavari, Shirani and Erkip (arXiv 1809.06431), computed anew."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_names
from noma_train.paper.items import ITEM_NAMES, default_folder, reproduce, summary, title

if TYPE_CHECKING:
    from noma_train.paper.region_plot import draw_region
else:
    __getattr__, __dir__ = lazy_names(__name__, region_plot="draw_region")
