"""Gives a saved frame to schedulers."""
