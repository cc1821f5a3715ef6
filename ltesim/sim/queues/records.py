"""The rows that the queues keep. Times are in slots of the run."""

import numpy as np

STATUSES = ("queued", "delivered", "late", "undecodable", "lost", "abandoned")
WAITING, DELIVERED, LATE, UNDECODABLE, CORRUPTED, ABANDONED = range(len(STATUSES))


def _whole(*names: str) -> list[tuple[str, str]]:
    return [(name, "i8") for name in names]


_ARRIVAL = _whole("flow", "number", "arrival", "deadline", "type", "bits", "needs", "heals")
ARRIVAL = np.dtype(_ARRIVAL)

ITEM = np.dtype(
    [
        *_ARRIVAL,
        *_whole("device", "serial", "status", "done", "parts_in_flight"),
        ("counted", "i8"),  # of a download's bits, those that count as delivered so far
        ("decoded", "f8"),
        ("unsent", "f8"),
        ("blocks", "f8"),  # its share of the blocks of first transmissions
    ]
)
"""A picture, a packet or a piece of a download."""

PART = np.dtype([*_whole("serial", "device", "sent", "layer"), ("bits", "f8")])
"""The bits of one item in one transport block, until that block's fate is known."""

QUEUE = np.dtype(
    [
        *_whole("device", "turn"),
        ("leave", "i8"),  # after the run, if its device stays
        ("missing", "i8"),  # a mask of its last settled pictures that cannot be shown
        ("unbroken", "i8"),  # how many of them arrived in a row
        *_whole("delivered_bits", "dropped_bits"),
        ("wasted_blocks", "f8"),
        ("live", "?"),
        ("endless", "?"),  # a full buffer: one item that never runs out
        ("resends", "?"),  # the data of a lost transport block is queued again
        ("heals", "?"),  # spoiled pictures are still of use
    ],
    align=True,
)
"""One flow's queue, with its totals."""
