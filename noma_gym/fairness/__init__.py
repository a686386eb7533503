"""Who may be served together, how often, and whether that can be done."""
