"""`noma-gym train`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import noma_train
from noma_gym import InputError
from noma_gym.scenario import as_scenario
from noma_train.cli.options import (
    Hyperparameters,
    JsonFlag,
    OverwriteFlag,
    Seed,
    Steps,
    parse_assignments,
)
from noma_train.cli.scenario_options import Fields, ScenarioOption, with_field_flags
from noma_train.runtime import figure, json_text
from noma_train.training import ALGORITHMS, POLICIES, STEPS

if TYPE_CHECKING:
    from noma_train import Run

_AIDS_HELP = (
    "Any of subtract-best, smooth-penalty, hindsight-regret, rate-means, with commas; or none."
)


@with_field_flags
def train(
    context: typer.Context,
    algorithm: Annotated[
        str, typer.Argument(help=f"{', '.join(ALGORITHMS)}, or module:Class.")
    ] = "ppo",
    policy: Annotated[
        str | None, typer.Option(help=f"{', '.join(POLICIES)}. Default: mlp.")
    ] = None,
    scenario: ScenarioOption = None,
    steps: Steps = STEPS,
    seed: Seed = 0,
    n_envs: Annotated[
        int | None, typer.Option(help="Copies of the environment. Default: 128.")
    ] = None,
    aids: Annotated[str | None, typer.Option(help=_AIDS_HELP)] = None,
    hyperparameters: Hyperparameters = None,
    policy_kwargs: Annotated[
        list[str] | None,
        typer.Option(
            "--policy-kwarg",
            metavar="NAME=VALUE",
            help="One of SB3's policy_kwargs, such as activation_fn=torch.nn:ReLU.",
        ),
    ] = None,
    validations: Annotated[int, typer.Option(help="Times to score and save a checkpoint.")] = 20,
    validation_episodes: Annotated[int | None, typer.Option(help="Episodes each time.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Default: runs/ALGORITHM-seedSEED.")
    ] = None,
    resume: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Finish this run, or extend it to --steps."),
    ] = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
    *,
    fields: Fields,
) -> None:
    """Train a learner into a run folder. The same command resumes after Ctrl-C or a kill."""
    options: dict[str, Any] = {
        "policy": policy,
        "steps": steps,
        "seed": seed,
        "n_envs": n_envs,
        "aids": aids and [aid.strip() for aid in aids.split(",") if aid != "none"],
        "hyperparameters": parse_assignments("--set", hyperparameters),
        "policy_kwargs": parse_assignments("--policy-kwarg", policy_kwargs),
        "validations": validations,
        "validation_episodes": validation_episodes,
    }
    if resume is None:
        trained_on = as_scenario(scenario, **fields)
        run = noma_train.train(algorithm, trained_on, out=out, overwrite=overwrite, **options)
    elif _given(context) - {"resume", "steps", "as_json"}:
        raise InputError(
            "--resume takes its settings from the run folder, and only --steps can change; "
            "drop the other options"
        )
    else:
        run = noma_train.resume(resume, steps=steps if "steps" in _given(context) else None)
    typer.echo(
        json_text({"folder": str(run.folder)} | run.to_dict()) if as_json else _summary(run),
        nl=False,
    )


def _given(context: typer.Context) -> set[str]:
    sources = {name: context.get_parameter_source(name) for name in context.params}
    return {name for name, source in sources.items() if source and source.name == "COMMANDLINE"}


def _summary(run: "Run") -> str:
    lines = [
        f"{name} model: score {figure(point['score'], '.4f')} and "
        f"{point['violation_slots']:.1f} slots of violation on validation episodes, "
        f"at {point['steps']:,} steps"
        for name, point in (("Best", run.best), ("Last", run.curve[-1]))
    ]
    return "\n".join([*lines, f"To score it on held-out episodes: noma-gym compare {run.folder}\n"])
