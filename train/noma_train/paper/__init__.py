"""The figures and tables of Shahsavari, Shirani and Erkip (arXiv 1809.06431), computed anew."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_face

if TYPE_CHECKING:
    from noma_train.paper.items import ITEM_NAMES, default_folder, reproduce, summary, title
    from noma_train.paper.region_plot import draw_region
    from noma_train.paper.sets import format_set
else:
    __getattr__, __dir__ = lazy_face(__name__)
