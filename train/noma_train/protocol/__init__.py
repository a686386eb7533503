"""What a score rests on: the seeds and parts of a recording that are held out, and the optima."""

from noma_train.protocol.optima import optimum_values, require_scorable, require_within_optimum
from noma_train.protocol.parts import seen_in_training, with_part
from noma_train.protocol.seeds import (
    MAX_TRAINING_SEED,
    default_episodes,
    evaluation_seeds,
    first_training_seed,
    validation_seeds,
)
