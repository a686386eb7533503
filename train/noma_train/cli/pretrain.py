"""`noma-gym pretrain`: train the `pretrained` agent again."""

from pathlib import Path

from noma_gym.support import require_extra
from noma_train.cli.options import Flag, shared, with_flags
from noma_train.cli.printing import say


@with_flags(
    out=Flag(Path, "Save the weights here.", metavar="FILE", default="weights.npz"),
    rounds=Flag(int, "Rounds of playing and fitting.", default=80),
    **shared("seed", "overwrite"),
)
def pretrain(out: Path, seed: int, rounds: int, overwrite: bool) -> None:
    """Train the agent `pretrained` from scratch. The defaults gave the shipped weights."""
    require_extra("train", "torch")
    from noma_train import pretraining

    pretraining.pretrain(out, seed=seed, rounds=rounds, overwrite=overwrite, progress=True)
    agent = f"pretrained(weights={out.as_posix()!r})"
    say(f'Saved {out}. To score it: noma-gym compare "{agent}"')
