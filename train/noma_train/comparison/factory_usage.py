"""What a factory does while it makes a policy: the episodes that it plays, and its wrappers."""

import inspect
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import FrameType

import gymnasium

from noma_gym import Scenario
from noma_gym.envs import EpisodeBatch, watched_by

# Seeing every call slows a factory down, so that ends once it is clearly training.
_PROFILED_STEPS = 1000


@dataclass
class Usage:
    """The scenarios and wrappers by `id`, and the keys of the episodes."""

    scenarios: dict[int, Scenario] = field(default_factory=dict)
    wrappers: dict[int, object] = field(default_factory=dict)
    keys: set[int] = field(default_factory=set)
    n_steps: int = 0

    def on_event(self, batch: EpisodeBatch, event: str) -> None:
        if event != "step":
            return
        self.n_steps += 1
        if self.n_steps == _PROFILED_STEPS:
            self.stop_profiling()
        if not batch.slots.all():  # an episode's first
            self.scenarios[id(batch.scenario)] = batch.scenario
            self.keys.update(batch.keys.tolist())
            # An env does not know its wrappers, but a step comes through each of them.
            for frame, _ in traceback.walk_stack(inspect.currentframe()):
                if frame.f_code.co_name == "step":
                    self._note_wrapper(frame)

    def on_call(self, frame: FrameType, event: str, _: object) -> None:
        """A wrapper that is made and dropped tells the env nothing, and leaves no other trace."""
        if event == "call" and frame.f_code.co_qualname == "Wrapper.__init__":
            self._note_wrapper(frame)

    def stop_profiling(self) -> None:
        if sys.getprofile() == self.on_call:
            sys.setprofile(None)

    def _note_wrapper(self, frame: FrameType) -> None:
        if isinstance(caller := frame.f_locals.get("self"), gymnasium.Wrapper):
            self.wrappers[id(caller)] = caller


@contextmanager
def recording_in(usage: Usage) -> Iterator[None]:
    """In this thread alone. A profiler that is running keeps its place."""
    if sys.getprofile() is None:
        sys.setprofile(usage.on_call)
    try:
        with watched_by(usage.on_event):
            yield
    finally:
        usage.stop_profiling()
