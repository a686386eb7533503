"""Agents x scenarios x seeds, as independent jobs."""
