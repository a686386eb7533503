"""NomaTemporalFair-v0, the paper's task."""
