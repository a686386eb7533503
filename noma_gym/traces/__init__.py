"""Measured or simulated SNR logs, read into one array of samples x users.

`formats` turns a file into named series, `guessing` turns those into each user's samples, and
`alignment` puts the users on one time grid. `traffic` reads tables of packets with the same parts.
"""

from noma_gym.traces.load import load_trace
from noma_gym.traces.trace import Trace
from noma_gym.traces.traffic import MAX_PACKET_BITS, Traffic, load_traffic, packet_rows

__all__ = ["MAX_PACKET_BITS", "Trace", "Traffic", "load_trace", "load_traffic", "packet_rows"]
