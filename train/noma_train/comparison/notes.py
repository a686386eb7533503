"""What a reader should know before quoting a comparison's figures."""

import numpy as np

from noma_gym import Scenario
from noma_gym.scenario import recording, usable_slots
from noma_train.protocol import seen_in_training
from noma_train.training import Run


def differences(first: Scenario, second: Scenario, ignored: str = "trace_part") -> str:
    ours, theirs = first.to_dict(), second.to_dict()
    return ", ".join(name for name in ours if ours[name] != theirs[name] and name != ignored)


def scenario_notes(scenario: Scenario, optima: np.ndarray) -> list[str]:
    notes = []
    if optima.sum() <= 0:
        notes.append("The optimum is not above 0, so there is no score; shift the utility upwards.")
    if recording(scenario) is not None:
        n_apart = len(usable_slots(scenario)) // scenario.horizon
        if n_apart < len(optima):
            notes.append(
                f"The recording has room for {n_apart:,} separate episode{'s' * (n_apart > 1)}, so "
                f"these {len(optima):,} overlap. The intervals describe this recording alone, and "
                "are too narrow for any claim about others."
            )
    return notes


def run_notes(run: Run, scenario: Scenario, model: str) -> list[str]:
    notes = []
    if model == "best" and run.curve and run.best["steps"] == 0:
        notes.append(f"With seed {run.settings.seed}, the best model is the untrained one.")
    if not run.finished:
        notes.append(f"Training stopped at {run.steps_done:,} of {run.settings.steps:,} steps.")
    if names := differences(run.scenario, scenario):
        notes.append(f"It was trained on a scenario that differs in {names}.")
    if seen_in_training(run.scenario, scenario):
        notes.append("It is scored on samples of the recording that it was trained on.")
    return notes
