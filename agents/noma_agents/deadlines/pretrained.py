"""`pretrained`: the best run of `afterstate`, in plain arrays. It needs no torch."""

import functools
import io
from pathlib import Path

import numpy as np

from noma_agents.classical import NoState
from noma_agents.deadlines.baselines import QueueAgent
from noma_agents.deadlines.network import value_sets
from noma_gym.support import check_format_version, write_atomically

FORMAT_VERSION = 1
SHIPPED = Path(__file__).with_name("weights.npz")


def write_weights(weights: dict[str, np.ndarray], *, seed: int, steps: int) -> None:
    """The file also records the `seed` and `steps` of the run that trained them."""
    content = io.BytesIO()
    np.savez(content, format_version=FORMAT_VERSION, seed=seed, steps=steps, **weights)  # type: ignore[arg-type]
    write_atomically(SHIPPED, content.getvalue())


@functools.cache
def shipped_weights() -> dict[str, np.ndarray]:
    with np.load(SHIPPED, allow_pickle=False) as arrays:
        check_format_version(arrays["format_version"].item(), FORMAT_VERSION, SHIPPED)
        return dict(arrays)


class Pretrained(QueueAgent[NoState]):
    """Plays the set whose afterstate has the largest learned value, as in `network`.

    It was trained on the scenario `xr` alone, from observations and rewards.
    """

    uses = "the pretrained weights of noma-gym"

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: NoState) -> np.ndarray:
        return value_sets(shipped_weights(), observations, self.reader).best
