"""What the station has seen of each device, and so whether it may sleep or go idle.

A habit changes only in frames in which its device can be served, so the others may be skipped.
"""

import math
from typing import Any

import numpy as np

from ltesim.arrays import Records
from ltesim.compiled import kernel

HABIT = np.dtype(
    [
        ("seen_s", "f8"),
        ("slot_bits", "f8"),  # the mean of a whole slot
        ("newest_s", "f8"),  # the latest picture's arrival
        ("gap_s", "f8"),  # the longest time between two pictures
        ("largest_bits", "f8"),  # of a picture, lately
        ("hungry_s", "f8"),  # the first arrival since a picture was finished, or inf
        ("emptied_s", "f8"),  # when the plan emptied its queue, or inf if that is not empty
        ("pause_s", "f8"),  # how long it last stayed empty
        ("saving_j", "f8"),  # what a release would have saved in such pauses, on average
        ("began_s", "f8"),  # of the download under way
        ("fetched_s", "f8"),  # when that was last seen
        ("buffer_s", "f8"),  # and the player's buffer then
        ("most_bits", "f8"),  # more than this in its queue means that another piece has come
        ("pieces", "i8"),
        ("pieces_before", "i8"),  # of the download before
    ]
)

_MEMORY_S = 1.0
_PICTURE_MEMORY_S = 10.0
_SEGMENT_S = 0.2
"""A buffer that has gained this much has had a segment."""


def new_habits(devices: int) -> Records:
    habits = np.zeros(devices, HABIT)
    habits["seen_s"] = habits["fetched_s"] = habits["newest_s"] = -math.inf
    habits["hungry_s"] = habits["emptied_s"] = math.inf
    return habits


@kernel
def note_channel(habit: Any, slot_bits: float, now_s: float) -> None:
    passed_s, habit.seen_s = now_s - habit.seen_s, now_s
    habit.slot_bits += (slot_bits - habit.slot_bits) * -math.expm1(-passed_s / _MEMORY_S)
    habit.largest_bits *= math.exp(-passed_s / _PICTURE_MEMORY_S)


@kernel
def note_picture(habit: Any, picture: Any) -> None:
    habit.hungry_s = min(habit.hungry_s, picture.arrival_s)
    habit.largest_bits = max(habit.largest_bits, picture.bits)
    if picture.arrival_s > habit.newest_s > -math.inf:
        habit.gap_s = max(habit.gap_s, picture.arrival_s - habit.newest_s)
    habit.newest_s = max(habit.newest_s, picture.arrival_s)


@kernel
def note_download(habit: Any, bits: float, buffer_s: float, quiet_s: float, now_s: float) -> None:
    """Count the pieces in which a download comes.

    The next download has begun once the player has gained a segment or, without a player, after
    `quiet_s` without any.
    """
    passed_s = now_s - habit.fetched_s
    if math.isnan(buffer_s):
        another = passed_s > quiet_s
    else:
        another = not habit.pieces or buffer_s > max(habit.buffer_s - passed_s, 0.0) + _SEGMENT_S
    if another:
        habit.pieces_before, habit.pieces, habit.began_s = habit.pieces, 1, now_s
    elif bits > habit.most_bits:
        habit.pieces += 1
    habit.fetched_s, habit.buffer_s = now_s, buffer_s


@kernel
def note_pause(habit: Any, timers: Any, profile: Any, ended_s: float, asks: bool) -> None:
    """Price the pause that has ended. A device that `asks` for more at once is never released."""
    pause_s, habit.emptied_s = ended_s - habit.emptied_s, math.inf
    if timers.idle_after_s == math.inf or pause_s <= timers.promotion_s * asks:
        return
    cycle_j = timers.on_duration_s * (profile.ping_w - profile.rest_w) + profile.wake_j
    spared_w = profile.rest_w + cycle_j / timers.long_cycle_s - profile.idle_w
    saving_j = spared_w * min(pause_s - timers.promotion_s, timers.idle_after_s)
    if pause_s < timers.idle_after_s:
        saving_j -= timers.promotion_s * (profile.promotion_w - profile.idle_w - spared_w)
    habit.saving_j += (saving_j - habit.saving_j) / 4
    habit.pause_s = pause_s


@kernel
def may_sleep(habit: Any, timers: Any, patience_s: float, now_s: float) -> bool:
    """Whether the DRX command would do no harm, if live data can wait `patience_s` for a grant.

    A device that downloads may have asked for more, or be between two pieces. So it sleeps only at
    the end of a download that came in one piece, as did the one before.
    """
    if habit.pieces and not (habit.fetched_s == now_s and habit.pieces == habit.pieces_before == 1):
        return False
    often = 0 < habit.gap_s <= timers.short_span_s - timers.short_cycle_s
    cycle_s = timers.short_cycle_s if often else timers.long_cycle_s
    return bool(0 < cycle_s <= patience_s)


@kernel
def may_release(habit: Any, timers: Any, patience_s: float, now_s: float) -> bool:
    """Whether idle mode would pay and do no harm, for a device that may sleep.

    A promotion delays a request. Only a player can afford that: one with a buffer, which rests for
    much longer than it fetches and so is not held back by the cell.
    """
    return_s = timers.paging_cycle_s + timers.promotion_s
    if habit.saving_j <= 0 or patience_s < return_s:
        return False
    busy_s = now_s - habit.began_s + timers.promotion_s
    return bool(not habit.pieces or (habit.buffer_s > 4 * return_s and habit.pause_s > 3 * busy_s))
