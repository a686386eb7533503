"""Sizes beyond which input is refused before anything is allocated."""

MAX_USERS = 1_000
MAX_VIRTUAL_USERS = 100_000
MAX_COPIES = 2**20
MAX_HORIZON_SLOTS = 10**12
MAX_FILE_BYTES = 2 * 1024**3
MAX_SCENARIO_FILE_BYTES = 16 * 1024**2
MAX_SCORED_VALUES = 10**14  # episodes x horizon x virtual users: a week for the quickest scheduler
