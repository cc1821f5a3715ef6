"""Puts the stations' allocations on the air, and works out what comes of them."""
