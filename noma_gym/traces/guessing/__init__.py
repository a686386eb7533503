"""Named series in, users' samples out: which series are the time, user and SNR, in what unit."""

from noma_gym.traces.guessing.times import read_clock
from noma_gym.traces.guessing.units import GAINS_ADVICE, to_db
from noma_gym.traces.guessing.user_logs import UserLog, find_user_logs
from noma_gym.traces.guessing.users import refuse_too_many_users
