"""Measured or simulated SNR logs, read into one array of samples x users.

`formats` turns a file into named arrays, `guessing` turns those into each user's samples, and
`alignment` puts the users on one time grid. `traffic_table` reads packets with the same parts.
"""

from noma_gym.traces.load import load_trace, load_traffic
from noma_gym.traces.trace import Trace
from noma_gym.traces.traffic import MAX_PACKET_BITS, Traffic, packet_rows

__all__ = ["MAX_PACKET_BITS", "Trace", "Traffic", "load_trace", "load_traffic", "packet_rows"]
