"""The field `trace`: an array of SNRs, a `load_trace` result, or what a saved scenario keeps."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from noma_gym.radio import MAX_SNR_DB
from noma_gym.support import checks
from noma_gym.traces import Trace


@dataclass(frozen=True, eq=False)
class SavedTrace:
    """What a saved scenario keeps of a `load_trace` result."""

    snr_db: np.ndarray
    sample_period_s: float | None


def _checked_db(trace: object) -> np.ndarray:
    shape = "slots x users, in dB (read files with noma_gym.load_trace)"
    return checks.table("trace", trace, shape, MAX_SNR_DB)


def saved_trace(snr_db: object, sample_period_s: object) -> SavedTrace:
    return SavedTrace(_checked_db(snr_db), checks.positive("sample_period_s", sample_period_s))


def checked_trace(name: str, trace: object) -> np.ndarray | Trace | SavedTrace:
    # A `Trace` is checked too, since anyone can make one, or replace its samples.
    snr_db = _checked_db(trace_db(trace))
    if not hasattr(trace, "snr_db"):
        return snr_db
    if isinstance(trace, Trace | SavedTrace) and not np.asarray(trace.snr_db).flags.writeable:
        return trace
    return SavedTrace(snr_db, getattr(trace, "sample_period_s", None))


def trace_db(trace: Any) -> np.ndarray:
    """The (samples, users) array of a `load_trace` result or of a plain array."""
    return getattr(trace, "snr_db", trace)
