"""Finds, imports and configures schedulers and bit-rate rules."""
