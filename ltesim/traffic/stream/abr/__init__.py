"""Bit-rate rules: which level of the movie a player asks for next."""
