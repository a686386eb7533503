"""`noma-gym demo`."""

from pathlib import Path
from typing import Any

import noma_train
from noma_gym.scenario import FIELD_NAMES, as_scenario
from noma_train.cli.compare import show_comparison
from noma_train.cli.options import shared, with_flags
from noma_train.cli.scenario_options import SCENARIO_FLAGS, with_trace
from noma_train.runtime import given_or_new_folder


@with_flags(**SCENARIO_FLAGS, **shared("steps", "episodes", "seed", "out", "overwrite", "as_json"))
def demo(as_json: bool, scenario: str | None = None, out: Path | None = None, **given: Any) -> None:
    """Train PPO and compare it with the classical schedulers. Takes a minute or two."""
    options = with_trace(given)
    fields = {name: options.pop(name) for name in FIELD_NAMES if name in options}
    resolved = as_scenario(scenario, **fields)
    with given_or_new_folder(out, "results/demo") as folder:
        comparison = noma_train.demo(folder, resolved, **options)
    show_comparison(comparison, folder, as_json)
