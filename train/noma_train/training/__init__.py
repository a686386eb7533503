"""Training a learner into a run folder."""
