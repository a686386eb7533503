"""Scoring agents on the same held-out episodes, and reporting it."""
