"""Finds, imports and configures schedulers."""
