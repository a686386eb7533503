"""NomaMultiCell-v0 and `parallel_env`: cells that interfere, and hear of each other late."""
