"""The training loop: learn, score on the validation episodes, and save a checkpoint."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback, ConvertCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat

from noma_agents import Episode
from noma_agents.learned import POLICY_CLASSES, TrainedAgent
from noma_agents.optimisers import fuse_adam
from noma_agents.playing import play, play_in_batches, play_scheduler
from noma_gym import InputError, score
from noma_gym.support import write_atomically
from noma_train.protocol import optimum_values, require_within_optimum, validation_seeds
from noma_train.runtime import Advance, progress_bar, reserved
from noma_train.training.acting import frozen
from noma_train.training.algorithms import family
from noma_train.training.learners import build_model, restore_model
from noma_train.training.run import TENSORBOARD, Run
from noma_train.training.wrapping import WrappedModel


@contextmanager
def one_torch_thread() -> Iterator[None]:
    """Small networks run fastest so, and results then do not depend on the number of cores."""
    threads, validates = torch.get_num_threads(), torch.distributions.Distribution._validate_args
    torch.set_num_threads(1)
    # Its test that probabilities sum to 1 is slow, and can fail on rounding with many actions.
    torch.distributions.Distribution.set_default_validate_args(False)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
        torch.distributions.Distribution.set_default_validate_args(validates)


class _Checkpoints(BaseCallback):
    """The last model carries the curve, so that one atomic write makes a whole checkpoint."""

    def __init__(self, run: Run, advance: Advance) -> None:
        super().__init__()
        self._run, self._advance = run, advance
        self._seeds = validation_seeds(run.settings.validation_episodes)
        self._optima = optimum_values(run.scenario, self._seeds)

    def _on_training_start(self) -> None:
        self._run.curve = getattr(self.model, "validation_curve", [])
        self._advance(self.model.num_timesteps)
        if self._run.curve:
            self._publish(self._run.model_path("last").read_bytes())
        else:
            self._validate()

    def _on_step(self) -> bool:
        n_slots = self._run.settings.n_envs  # SB3 counts rows, and a slot may give it several
        self.model.num_timesteps += n_slots - self.training_env.num_envs
        self._advance(n_slots)
        return True

    def _on_rollout_start(self) -> None:
        period = self._run.settings.steps / self._run.settings.validations
        if self.model.num_timesteps // period > self._run.steps_done // period:
            self._validate()

    def _on_training_end(self) -> None:
        if self.model.num_timesteps > self._run.steps_done:
            self._validate()

    def _play(self) -> Iterable[Episode]:
        scenario = self._run.scenario
        if wrap := self._run.load_wrapper():
            model = WrappedModel(frozen(self.model.policy), scenario, wrap)
            return (play(model, model.env, seed)[0] for seed in self._seeds)
        agent = TrainedAgent(self.model, scenario)
        if scheduler := agent.scheduler():
            return play_scheduler(scheduler, self._seeds)
        agent.policy = frozen(agent.policy)
        return play_in_batches(agent, scenario, self._seeds)

    def _validate(self) -> None:
        run, episodes = self._run, list(self._play())
        values = [episode.value for episode in episodes]
        require_within_optimum(run.settings.label, values, self._optima, run.scenario, self._seeds)
        point = {
            "score": np.nan if self._optima is None else float(score(values, self._optima)),
            "value": float(np.mean(values)),
            "violation_slots": float(np.mean([episode.violation_slots for episode in episodes])),
        }
        for name, value in point.items():
            if not np.isnan(value):
                self.logger.record(f"validation/{name}", value)
        self.logger.dump(self.model.num_timesteps)
        run.curve = [*run.curve, {"steps": self.model.num_timesteps} | point]
        self.model.validation_curve = run.curve  # type: ignore[attr-defined]
        saved = io.BytesIO()
        self.model.save(saved)
        write_atomically(run.model_path("last"), saved.getvalue())
        self._publish(saved.getvalue())

    def _publish(self, last_model: bytes) -> None:
        if self._run.best is self._run.curve[-1]:
            write_atomically(self._run.model_path("best"), last_model)
        self._run.write_record()


def _checked_callbacks(given: object) -> list[BaseCallback]:
    """What SB3's `learn` takes as its `callback`, as a list."""
    callbacks = []
    for each in given if isinstance(given, list | tuple) else [given]:
        if isinstance(each, BaseCallback):
            callbacks.append(each)
        elif callable(each) and not isinstance(each, type):
            callbacks.append(ConvertCallback(each))
        elif each is not None:
            raise InputError(
                "callback must be an instance of SB3's BaseCallback, a function of (locals, "
                f"globals), or a list of those, not {each!r:.60}"
            )
    return callbacks


def start(run: Run, *, progress: bool, callback: object = None) -> Run:
    """Train from nothing, in place of any run that the folder holds."""
    callbacks = _checked_callbacks(callback)
    with one_torch_thread():
        # Bad settings fail here, before a file changes.
        model = build_model(run.settings, run.scenario, run.load_wrapper())
        with reserved(run.folder, "run"):
            run.begin()
            return _fit(model, run, progress, callbacks)


def go_on(run: Run, *, progress: bool, callback: object) -> Run:
    """Train from the last checkpoint."""
    callbacks = _checked_callbacks(callback)
    with one_torch_thread(), reserved(run.folder, "run"):
        model = restore_model(run)
        run.resumed_at_steps.append(model.num_timesteps)
        return _fit(model, run, progress, callbacks)


def _fit(model: BaseAlgorithm, run: Run, progress: bool, callbacks: list[BaseCallback]) -> Run:
    model.set_logger(Logger(None, [TensorBoardOutputFormat(str(run.folder / TENSORBOARD))]))
    for module in model.policy.modules():
        fuse_adam(getattr(module, "optimizer", None))
    is_slow_to_update = family(run.settings.algorithm) not in ("a2c", "dqn", "qrdqn")
    own = POLICY_CLASSES[run.settings.policy].callback  # first, so checkpoints hold its updates
    title = f"{'Resuming' if model.num_timesteps else 'Training'} {run.settings.label}"
    try:
        with progress_bar(title, run.settings.steps, show=progress) as advance:
            model.learn(
                run.settings.steps - model.num_timesteps,
                [*([own()] if own else []), _Checkpoints(run, advance), *callbacks],
                log_interval=1 if is_slow_to_update else 50,
                reset_num_timesteps=False,
            )
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(
            f"{run.folder} holds a checkpoint at {run.steps_done:,} steps. "
            f"To go on: noma-gym train --resume {run.folder}"
        )
        raise
    finally:
        model.logger.close()
    return run
