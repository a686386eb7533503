"""A file in, named arrays out. A format does not choose among the arrays.

To add one, write a function that gives (name, values) pairs, and call it from `detect.read_file`.
"""

from noma_gym.traces.formats.detect import Columns, read_file
from noma_gym.traces.formats.omnet import Vector
