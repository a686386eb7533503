"""`noma-gym demo`."""

import noma_train
from noma_gym.scenario import as_scenario
from noma_train.cli.compare import show_comparison
from noma_train.cli.options import (
    Episodes,
    JsonFlag,
    OutFolder,
    OverwriteFlag,
    Seed,
    Steps,
)
from noma_train.cli.scenario_options import Fields, ScenarioOption, with_field_flags
from noma_train.runtime import given_or_new_folder
from noma_train.training import STEPS


@with_field_flags
def demo(
    scenario: ScenarioOption = None,
    steps: Steps = STEPS,
    episodes: Episodes = None,
    seed: Seed = 0,
    out: OutFolder = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
    *,
    fields: Fields,
) -> None:
    """Train PPO and compare it with the classical schedulers. Takes a minute or two."""
    resolved = as_scenario(scenario, **fields)
    with given_or_new_folder(out, "results/demo") as folder:
        comparison = noma_train.demo(
            folder, resolved, steps=steps, episodes=episodes, seed=seed, overwrite=overwrite
        )
    show_comparison(comparison, folder, as_json)
