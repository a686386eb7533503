"""The `pretrained` agent: one small network for every scenario. It needs no torch."""

from noma_agents.pretrained.agent import Pretrained, observed_episodes
from noma_agents.pretrained.features import N_FEATURES, RESOLVED
from noma_agents.pretrained.network import KNEE, N_LAYERS, WIDTH, Weights
from noma_agents.pretrained.weights_file import write_weights
