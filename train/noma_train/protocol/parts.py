"""Keeping the part of a recording that trains a learner apart from the part that scores it."""

from noma_gym import InputError, Scenario
from noma_gym.scenario import recording, usable_slots


def with_part(scenario: Scenario, part: str) -> Scenario:
    """Use `part` of the recording, unless there is none or the user chose a part."""
    if recording(scenario) is None or scenario.given_fields()["trace_part"] is not None:
        return scenario
    try:
        scenario.replace(trace_part="eval")  # so that no run is trained that cannot be scored
        return scenario.replace(trace_part=part)
    except InputError as error:
        raise InputError(
            f"{error}. Learners are trained and scored on different parts; train_fraction moves "
            "the split, and trace_part 'all' gives it up"
        ) from error


def seen_in_training(trained_on: Scenario, scored_on: Scenario) -> bool:
    """Whether a model is scored on samples of the recording that it was trained on."""
    first, second = recording(trained_on), recording(scored_on)
    if first is None or second is None or first.shape != second.shape or (first != second).any():
        return False
    spans = []
    for scenario in (trained_on, scored_on):
        whole, used = len(usable_slots(scenario.replace(trace_part="all"))), usable_slots(scenario)
        spans.append((used.start / whole, used.stop / whole))
    return max(start for start, _ in spans) < min(stop for _, stop in spans)
