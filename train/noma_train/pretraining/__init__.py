"""Training the `pretrained` agent, by imitating hindsight on a mix of scenarios."""

from noma_train.pretraining.rounds import pretrain
