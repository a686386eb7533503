"""Measured or simulated SNR logs, read into one array of samples x users.

`formats` turns a file into named series, `guessing` turns those into each user's samples, and
`alignment` puts the users on one time grid.
"""

from noma_gym.traces.load import load_trace
from noma_gym.traces.trace import Trace

__all__ = ["Trace", "load_trace"]
