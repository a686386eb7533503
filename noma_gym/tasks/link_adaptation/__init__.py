"""NomaLinkAdaptation-v0: reports of the channel are late, and transmissions can fail."""
