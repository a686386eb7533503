"""`train`: start a run, or go on with one."""

import dataclasses
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from noma_gym import InputError, Scenario
from noma_gym.scenario import FIELD_NAMES, ScenarioLike, as_scenario, differing_fields
from noma_gym.support import (
    checks,
    occupied,
    refuse_existing,
    require_extra,
    require_writable,
    running_own_code,
)
from noma_train.protocol import require_scorable, validation_seeds, with_part
from noma_train.training.run import RECORD, Run
from noma_train.training.settings import Settings, resolve_settings
from noma_train.training.wrapping import Wrap, checked_wrapper

if TYPE_CHECKING:
    from stable_baselines3.common.type_aliases import MaybeCallback


def require_training() -> None:
    require_extra("train", "torch", "stable_baselines3", "sb3_contrib", "tensorboard")


@running_own_code()
def train(
    algorithm: str | type = "ppo",
    scenario: ScenarioLike = None,
    *,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
    callback: "MaybeCallback" = None,
    wrapper: Wrap | str | None = None,
    **options: Any,
) -> Run:
    """Train a learner into a run folder. The same call resumes an interrupted run.

    Args:
        algorithm: A name that docs/training.md lists, such as "set-q" or "ppo", a class of
            Stable-Baselines3, or "module:Class".
        scenario: A `Scenario`, a scenario's name or a TOML file. A trace's training part is used.
        out: The run folder; by default runs/<algorithm>-seed<seed>.
        overwrite: Start again, replacing the run at `out`.
        progress: Show a progress bar.
        callback: As in SB3's `learn`. It is not stored, so pass it again when you resume.
        wrapper: A class or function that wraps one Gymnasium env, or its "module:name". The run
            records it, and is trained, validated and scored through it, with no aids.
        **options: Scenario fields, on top of `scenario`, and these. `steps` (1,000,000) counts
            slots over all `n_envs` copies. `seed` (0) decides the weights and the episodes.
            `policy` is "mlp" or one of the task's own, and `aids` a list of learning aids' names.
            `hyperparameters` and `policy_kwargs` are dicts of SB3's keywords. The model is scored
            and saved `validations` (20) times, each on `validation_episodes`.

    Returns:
        The finished run. `compare` scores it, and its `agent()` plays.

    Example:
        >>> run = train("ppo", "tight", steps=100_000, out="runs/first")  # doctest: +SKIP
        >>> print(run.best["score"])  # doctest: +SKIP
    """
    require_training()
    from noma_train.training.fitting import start

    fields = {name: options.pop(name) for name in FIELD_NAMES if name in options}
    trained_on = with_part(as_scenario(scenario, **fields), "train")
    options["wrapper"] = wrap = checked_wrapper(wrapper)
    settings = resolve_settings(trained_on, algorithm, **options)
    require_scorable(trained_on, validation_seeds(settings.validation_episodes))
    folder = Path(f"runs/{settings.label}-seed{settings.seed}" if out is None else out)
    if (folder / RECORD).exists() and not overwrite:
        stored = Run.load(folder)
        begun_by = [stored.versions.get("noma-gym", "")]
        _require_resumable(
            stored, trained_on, resolve_settings(trained_on, algorithm, begun_by, **options)
        )
        return resume(folder, problem=trained_on.problem, progress=progress, callback=callback)
    require_writable(folder)
    refuse_existing(folder, overwrite=overwrite)
    return start(Run(folder, trained_on, settings, wrap=wrap), progress=progress, callback=callback)


def _require_resumable(stored: Run, scenario: Scenario, settings: Settings) -> None:
    requests = (dataclasses.asdict(each) for each in (stored.settings, settings))
    differences = ", ".join(
        [*differing_fields(stored.scenario, scenario), *differing_fields(*requests)]
    )
    if differences == "steps" and settings.steps > stored.settings.steps:
        raise occupied(
            stored.folder,
            f"already holds this run with {stored.settings.steps:,} steps (to extend it, use "
            f"--resume {stored.folder} --steps {settings.steps}, or resume(folder, steps=...))",
        )
    if differences or stored.finished:
        kind = f"a run that differs in {differences}" if differences else "this run, finished"
        raise occupied(stored.folder, f"already holds {kind}")


@running_own_code()
def resume(
    folder: str | PathLike[str],
    *,
    steps: int | None = None,
    problem: object = None,
    progress: bool = True,
    callback: "MaybeCallback" = None,
) -> Run:
    """Go on from a run's last checkpoint, with the settings that it stores.

    Args:
        folder: The run folder.
        steps: A larger total, which extends the run whether or not it has finished.
        problem: For a run on a `Problem`, that problem again, since no file holds its code.
        progress: Show a progress bar.
        callback: As in SB3's `learn`.

    Returns:
        The finished run.
    """
    require_training()
    from noma_train.training.fitting import go_on, start

    run = Run.load(folder, problem=problem)
    if steps is not None:
        if checks.whole("steps", steps, 1) < run.settings.steps:
            raise InputError(
                f"steps is the new total, and {folder} is already set to {run.settings.steps:,}; "
                "give a larger number"
            )
        run.settings = dataclasses.replace(run.settings, steps=int(steps))
    if run.finished:
        return Run.load(folder, problem=problem)  # with the steps that it stores
    require_scorable(run.scenario, validation_seeds(run.settings.validation_episodes))
    if not run.model_path("last").exists():
        if steps is not None and run.curve:  # starting again would replace the best model
            raise InputError(f"{run.model_path('last')} is missing; restore it to extend the run")
        return start(run, progress=progress, callback=callback)
    return go_on(run, progress=progress, callback=callback)
