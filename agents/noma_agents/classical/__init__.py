"""Schedulers that follow a rule. They need no torch."""
