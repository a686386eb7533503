"""Reading the batch of an environment that was pickled under the name `Cells`."""

from typing import Any

import numpy as np

from noma_gym.envs import SLOT
from noma_gym.tasks.temporal_fair.batch import ExactBatch


class Cells(ExactBatch):
    """A channel follows from its key, so it is drawn again up to where the pickle stopped."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__class__ = ExactBatch  # type: ignore[assignment]
        ExactBatch.__init__(self, state["scenario"], state["batch"])
        if not state["started"]:
            return
        self.reset(np.arange(self.size), state["keys"].tolist())
        block_slots, slots = self.source.block_slots, state["_clocks"][SLOT]
        n_slots = min(slots.max() + 1, self.scenario.horizon)
        for first_slot in range(block_slots, n_slots, block_slots):
            self.slots[:] = first_slot
            self._draw_blocks(np.flatnonzero(slots >= first_slot))
        vars(self).update({name: state[name] for name in ("counts", "_clocks", "_violations")})
        self._bind()
