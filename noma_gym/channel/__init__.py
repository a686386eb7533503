"""Where performance vectors come from, in blocks of (batch, slots, ...)."""
