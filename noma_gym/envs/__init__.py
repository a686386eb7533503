"""The Gymnasium environments, on one batched core."""
