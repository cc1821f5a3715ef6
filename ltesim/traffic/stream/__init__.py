"""Adaptive streaming: movies, the buffer, bit-rate rules and what a viewer makes of it."""
