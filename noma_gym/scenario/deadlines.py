"""The fields of packets with deadlines."""

from noma_gym.tasks.deadlines.task import bits_per_rate, full_bits, most_user_bits

__all__ = ["bits_per_rate", "full_bits", "most_user_bits"]
