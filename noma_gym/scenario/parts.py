"""How a recording (a trace, or a performance array) becomes episodes."""

import math
from types import SimpleNamespace

import numpy as np

from noma_gym.scenario.recordings import trace_db
from noma_gym.scenario.shared import SharedFields
from noma_gym.scenario.spec import TaskSpec
from noma_gym.support import InputError, checks

_SLOW_LOG_SLOTS = 10  # a sample this long has averaged the fading away
_MAX_TRACE_SLOTS = 2**50  # slot numbers stay exact as floats


def recording(fields: SimpleNamespace | SharedFields) -> np.ndarray | None:
    """The array that a scenario's episodes are cut from, if any."""
    if fields.trace is not None:
        return trace_db(fields.trace)
    return fields.performance if isinstance(fields.performance, np.ndarray) else None


def slots_per_sample(fields: SimpleNamespace | SharedFields) -> float:
    if fields.trace_mode != "mean" or fields.trace_period_s is None:
        return 1.0
    return round(fields.trace_period_s / fields.slot_s, 9)


def usable_samples(fields: SimpleNamespace | SharedFields, n_samples: int) -> range:
    """Those of a recording that `trace_part` may use. The parts share no sample."""
    split = round(n_samples * fields.train_fraction)
    parts = {"all": range(n_samples), "train": range(split), "eval": range(split, n_samples)}
    return parts[fields.trace_part]


def usable_slots(fields: SimpleNamespace | SharedFields) -> range:
    """The same as slots."""
    samples = recording(fields)
    assert samples is not None
    usable, stretch = usable_samples(fields, len(samples)), slots_per_sample(fields)
    return range(math.ceil(usable.start * stretch), math.floor(usable.stop * stretch))


def resolve_recording(fields: SimpleNamespace, task: TaskSpec) -> None:
    lead_in_slots = task.lead_in_slots(fields)
    fields.trace_part = fields.trace_part or "all"
    if fields.trace is not None:
        _resolve_trace(fields)
    elif fields.trace_mode is not None or fields.trace_period_s is not None:
        raise InputError("trace_mode and trace_period_s need a trace; give one, or drop them")
    if recording(fields) is None:
        if fields.trace_part != "all" and task.recording(fields) is None:
            raise InputError("trace_part needs a trace or a performance array; drop it")
        return
    available = max(0, len(usable_slots(fields)) - lead_in_slots)
    if available < fields.horizon:
        name = "performance" if fields.trace is None else "trace"
        where = name if fields.trace_part == "all" else f"the {fields.trace_part} part of {name}"
        fix = f"set horizon to at most {available:,}" if available else "change train_fraction"
        after = " after the first reports" if lead_in_slots else ""
        raise InputError(
            f"{where} covers {available:,} slots{after}, fewer than the horizon of "
            f"{fields.horizon:,}, and is never looped; {fix}, or record for longer"
        )


def _resolve_trace(fields: SimpleNamespace) -> None:
    if fields.trace_period_s is None:
        fields.trace_period_s = getattr(fields.trace, "sample_period_s", None) or fields.slot_s
    fields.trace_period_s = checks.positive("trace_period_s", fields.trace_period_s)
    slots = fields.trace_period_s / fields.slot_s
    if slots * len(trace_db(fields.trace)) > _MAX_TRACE_SLOTS:
        raise InputError(
            f"a sample of the trace lasts {slots:.3g} slots, too many to count; "
            "check trace_period_s, slot_s and the trace's time_unit"
        )
    if fields.trace_mode is None:
        if math.isclose(slots, 1, rel_tol=0.05):
            fields.trace_mode = "mean" if fields.fading == "rayleigh" else "replay"
        elif slots >= _SLOW_LOG_SLOTS * 0.95:
            fields.trace_mode = "mean"
        else:
            raise InputError(
                f"the trace has a sample every {slots:.3g} slots; set trace_mode to 'replay' (one "
                "sample a slot, as recorded) or 'mean' (real time, with fading on top)"
            )
    if fields.trace_mode == "replay":
        if fields.fading == "rayleigh":
            raise InputError("trace_mode 'replay' adds no fading; use 'mean', or drop fading")
        fields.fading = "none"
