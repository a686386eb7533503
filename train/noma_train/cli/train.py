"""`noma-gym train`."""

import math
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from noma_agents.aids import AIDS
from noma_gym import InputError
from noma_train import training
from noma_train.cli.options import Flag, assignments, shared, with_flags
from noma_train.cli.scenario_options import SCENARIO_FLAGS, with_trace
from noma_train.runtime import Row, figure, json_text

_ALGORITHM_HELP = f"{', '.join(training.ALGORITHMS)}, or module:Class."
_POLICY_KWARG_HELP = "One of SB3's policy_kwargs, such as activation_fn=torch.nn:ReLU."


def _aids(text: str) -> list[str]:
    return [aid.strip() for aid in text.split(",") if aid != "none"]


@with_flags(
    policy=Flag(str, f"{', '.join(training.POLICIES)}. Default: mlp."),
    **SCENARIO_FLAGS,
    **shared("steps", "seed"),
    n_envs=Flag(int, "Copies of the environment. Default: 128."),
    aids=Flag(str, f"Any of {', '.join(AIDS)}, with commas; or none.", read=_aids),
    **shared("hyperparameters"),
    policy_kwargs=assignments("--policy-kwarg", _POLICY_KWARG_HELP),
    wrapper=Flag(str, "A Gymnasium wrapper to train and score through.", metavar="MODULE:NAME"),
    validations=Flag(int, "Times to score and save a checkpoint.", default=20),
    validation_episodes=Flag(int, "Episodes each time."),
    out=Flag(Path, "Default: runs/ALGORITHM-seedSEED.", metavar="FOLDER"),
    resume=Flag(Path, "Finish this run, or extend it to --steps.", metavar="FOLDER"),
    **shared("overwrite", "as_json"),
)
def train(
    context: typer.Context,
    algorithm: Annotated[str, typer.Argument(help=_ALGORITHM_HELP)] = "ppo",
    *,
    as_json: bool,
    resume: Path | None = None,
    **options: Any,
) -> None:
    """Train a learner into a run folder. The same command resumes after Ctrl-C or a kill."""
    if resume is None:
        run = training.train(algorithm, **with_trace(options))
    elif (given := _given(context)) - {"resume", "steps", "problem", "as_json"}:
        raise InputError(
            "--resume takes its settings from the run folder, and only --steps can change; "
            "drop the other options"
        )
    else:
        run = training.resume(resume, **{x: options[x] for x in given & {"steps", "problem"}})
    stored = {"folder": str(run.folder)} | run.to_dict()
    typer.echo(json_text(stored) if as_json else _summary(run, options.get("problem")), nl=False)


def _given(context: typer.Context) -> set[str]:
    sources = {name: context.get_parameter_source(name) for name in context.params}
    return {name for name, source in sources.items() if source and source.name == "COMMANDLINE"}


def _result(point: Row) -> str:
    """Without a bound, there is no score."""
    name, key = ("mean value", "value") if math.isnan(point["score"]) else ("score", "score")
    return f"{name} {figure(point[key], '.4f')}"


def _summary(run: training.Run, problem: str | None) -> str:
    lines = [
        f"{name} model: {_result(point)} and "
        f"{point['violation_slots']:.1f} slots of violation on validation episodes, "
        f"at {point['steps']:,} steps"
        for name, point in (("Best", run.best), ("Last", run.curve[-1]))
    ]
    command = f"noma-gym compare {run.folder}"
    if problem:  # no file holds its code
        command += f" --problem {shlex.quote(problem)}"
    return "\n".join([*lines, f"To score it on held-out episodes: {command}\n"])
