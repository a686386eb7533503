"""Named arrays in, users' samples out: which are the time, user and SNR, in what unit."""

from noma_gym.traces.guessing.columns import matches
from noma_gym.traces.guessing.rows import refuse_too_many_users
from noma_gym.traces.guessing.times import read_clock
from noma_gym.traces.guessing.units import GAINS_ADVICE, to_db
from noma_gym.traces.guessing.user_logs import UserLog, find_user_logs
