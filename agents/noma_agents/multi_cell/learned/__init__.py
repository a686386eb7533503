"""Stable-Baselines3 with one set of weights for all cells. This needs the extra `train`."""
