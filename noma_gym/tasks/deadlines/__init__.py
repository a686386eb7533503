"""NomaDeadlines-v0: packets wait in queues, and count only if they arrive whole and on time."""
