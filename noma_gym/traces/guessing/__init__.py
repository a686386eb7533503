"""Named arrays in, users' samples out: which are the time, user and SNR, in what unit."""

from noma_gym.traces.guessing.columns import clock_in, find_user_column, matches
from noma_gym.traces.guessing.rows import BEST, columns_of_where, pick_rows
from noma_gym.traces.guessing.units import GAINS_ADVICE, to_db
from noma_gym.traces.guessing.user_logs import UserLog, find_user_logs
from noma_gym.traces.guessing.users import refuse_too_many_users, split_by_user
