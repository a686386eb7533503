"""`noma-gym pretrain`: train the `pretrained` agent again."""

from pathlib import Path
from typing import Annotated

import typer

from noma_gym.support import require_extra
from noma_train.cli.options import OverwriteFlag, Seed
from noma_train.runtime import stderr


def pretrain(
    out: Annotated[Path, typer.Option(metavar="FILE", help="Save the weights here.")] = Path(
        "weights.npz"
    ),
    seed: Seed = 0,
    rounds: Annotated[int, typer.Option(help="Rounds of playing and fitting.")] = 80,
    overwrite: OverwriteFlag = False,
) -> None:
    """Train the agent `pretrained` from scratch. The defaults gave the shipped weights."""
    require_extra("train", "torch")
    from noma_train import pretraining

    pretraining.pretrain(out, seed=seed, rounds=rounds, overwrite=overwrite, progress=True)
    agent = f"pretrained(weights={out.as_posix()!r})"
    stderr.print(f'Saved {out}. To score it: noma-gym compare "{agent}"', soft_wrap=True)
