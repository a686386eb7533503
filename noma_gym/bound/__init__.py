"""The true optimum, and how a policy is measured against it."""
