"""The schedulers of the literature, each a policy on the ranking base."""
