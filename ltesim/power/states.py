"""A radio's power states."""

import numpy as np

FIXED_STATES = ("receive", "listen", "waking", "off")
RRC_STATES = ("promotion", "paging", "idle", "handover")
"""Every state that is in neither list is a depth of sleep, named by its profile."""

RECEIVE, LISTEN, WAKING, OFF, PROMOTION, PAGING, IDLE, HANDOVER, FIRST_SLEEP = range(9)

PING = -1
"""Listening for no other reason than an on-duration. Results call it `listen`."""
ASLEEP = -2
"""At rest, in whatever depth the gap turns out to pay for."""

SPAN = np.dtype([("device", "i8"), ("state", "i8"), ("start", "i8"), ("end", "i8"), ("bits", "f8")])
"""Some slots that a radio spent in one state, and the new data that it got in them."""
