"""Training a learner into a run folder."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_names
from noma_train.training.algorithms import ALGORITHMS, POLICIES
from noma_train.training.run import RECORD, TENSORBOARD, Run
from noma_train.training.settings import (
    LEARNERS,
    STEPS,
    Settings,
    learner_options,
    resolve_settings,
)
from noma_train.training.trainer import require_training, resume, train
from noma_train.training.wrapping import (
    Wrap,
    WrappedModel,
    checked_wrapper,
    wrapped_env,
    wrapper_name,
)

if TYPE_CHECKING:
    from noma_train.training.fitting import one_torch_thread, start
    from noma_train.training.learners import checked_keywords
else:
    __getattr__, __dir__ = lazy_names(
        __name__, fitting="one_torch_thread start", learners="checked_keywords"
    )
