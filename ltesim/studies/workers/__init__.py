"""Runs simulations in other processes, here or on a cluster."""
