"""The figures and tables of Shahsavari, Shirani and Erkip (arXiv 1809.06431), computed anew."""

from noma_train.paper.items import ITEM_NAMES, reproduce

__all__ = ["ITEM_NAMES", "reproduce"]
