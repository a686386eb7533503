"""Measured or simulated SNR logs, read into one array of samples x users."""

from noma_gym.traces.load import load_trace
from noma_gym.traces.trace import Trace

__all__ = ["Trace", "load_trace"]
