"""Keeping the part of a recording that trains a learner apart from the part that scores it."""

import itertools

import numpy as np

from noma_gym import InputError, Scenario
from noma_gym.scenario import recording, usable_samples
from noma_gym.tasks import task_of


def _recordings(scenario: Scenario) -> list[np.ndarray]:
    found = (recording(scenario), task_of(scenario).recording(scenario))
    return [each for each in found if each is not None]


def with_part(scenario: Scenario, part: str) -> Scenario:
    """Use `part` of the recording, unless there is none or the user chose a part."""
    if not _recordings(scenario) or scenario.given_fields()["trace_part"] is not None:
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
    for first, second in itertools.product(_recordings(trained_on), _recordings(scored_on)):
        if np.array_equal(first, second):
            spans = [usable_samples(each, len(first)) for each in (trained_on, scored_on)]
            if max(span.start for span in spans) < min(span.stop for span in spans):
                return True
    return False
