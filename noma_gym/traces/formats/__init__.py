"""A file in, named series out. A format sees no option, and does not choose among the series.

To add one, write a function that returns `list[Series]`, and call it from `detect.read_series`.
"""

from noma_gym.traces.formats.detect import read_series
from noma_gym.traces.formats.series import Series
