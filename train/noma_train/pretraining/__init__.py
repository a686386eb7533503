"""Training the `pretrained` agent, by imitating hindsight on a mix of scenarios."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_face

if TYPE_CHECKING:
    from noma_train.pretraining.rounds import pretrain
else:
    __getattr__, __dir__ = lazy_face(__name__)
