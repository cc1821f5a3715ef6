"""The station's queues: every device's pictures, from arrival until their fate is known.

They share one table, in order of arrival. Times are in slots of the run.
"""

import numpy as np

from ltesim.arrays import FloatArray, IntArray, Records
from ltesim.clock import SLOTS_PER_S
from ltesim.compiled import kernel
from ltesim.frame.model import BIT_TOLERANCE, QUEUED
from ltesim.radio.harq import FATES, LOST, PENDING

STATUSES = ("queued", "delivered", "late", "undecodable", "lost", "abandoned")
WAITING, DELIVERED, LATE, UNDECODABLE, CORRUPTED, ABANDONED = range(len(STATUSES))

_ARRIVAL = ("device", "number", "arrival", "deadline", "type", "bits", "needs")
_PICTURE = np.dtype(
    [(name, "i8") for name in (*_ARRIVAL, "serial", "status", "done", "parts_in_flight")]
    + [("unsent", "f8")]
)
_PART = np.dtype([("serial", "i8"), ("device", "i8"), ("sent", "i8"), ("bits", "f8")])
"""The bits of one picture in one transport block, until that block's fate is known."""
_HISTORY = 2**62 - 1


class Queues:
    """`step` is the length of a frame's slot in run slots; `leave` is when each device goes,
    or a time after the run if it stays.
    """

    def __init__(self, step: int, leave: IntArray) -> None:
        self.inbox: list[int] = []
        """Sources add each picture's device, number, arrival, deadline, index in TYPES, bits, and
        the mask of the earlier pictures that it needs."""
        self._step = step
        self._table = np.zeros(1024, _PICTURE)  # the settled pictures, then the live ones
        self._settled = self._end = 0
        self._parts = np.zeros(0, _PART)
        self._serial = 0
        # Per device: when it leaves; which of its last settled pictures are missing; and the bits
        # delivered and dropped since the last frame was served.
        self._devices = np.zeros((4, len(leave)), np.int64)
        self._devices[0] = leave

    def admit(self, now: int) -> tuple[FloatArray, Records]:
        """Take in arrivals, and drop what can no longer arrive. A frame's demand and queue."""
        arrivals = np.array(self.inbox, np.int64)
        self.inbox.clear()
        if (rows := self._end + len(arrivals)) > len(self._table):
            self._table = np.resize(self._table, 2 * rows)
        self._settled, self._end, demand, queue = _admit(
            self._table, self._settled, self._end, self._devices, arrivals, self._serial, now,
            self._step,
        )  # fmt: skip
        self._serial += len(arrivals)
        return demand, queue

    def serve(self, now: int, bits: FloatArray, fate: IntArray, resend: bool) -> IntArray:
        """Send `bits`, shaped (devices, slots), in the frame that starts now.

        `fate` is that of `Harq`, or empty where nothing can fail. With `resend`, a lost block's
        data is queued again. Returns the bits that each device had delivered and dropped since the
        last frame: (2, devices).
        """
        live = self._table[self._settled : self._end]
        parts = _send(live, bits, now, self._step, len(fate) > 0)
        if len(fate):
            self._parts = _confirm(live, self._parts, parts, fate, resend, self._step)
        return self._settle(now + bits.shape[1] * self._step)

    def close(self, now: int) -> IntArray:
        """End the run. Returns the last bits delivered and dropped, as `serve` does."""
        self.admit(now)
        bits = self._settle(now)
        rest = self._table[self._settled : self._end]
        known = rest[rest["status"] != WAITING]  # but behind one that is not
        np.add.at(bits, ((known["status"] > DELIVERED) * 1, known["device"]), known["bits"])
        return bits

    def collect(self, final: bool) -> Records:
        """Take out the settled pictures; at the end of a run, all of them."""
        count = self._end if final else self._settled
        rows = self._table[:count].copy()
        self._table[: self._end - count] = self._table[count : self._end]
        self._settled, self._end = 0, self._end - count
        return rows

    def _settle(self, now: int) -> IntArray:
        self._settled = _settle(
            self._table, self._settled, self._end, self._devices, now, self._step
        )
        bits = self._devices[2:].copy()
        self._devices[2:] = 0
        return bits


@kernel
def _admit(
    table: Records,
    live: int,
    end: int,
    devices: IntArray,
    arrivals: IntArray,
    serial: int,
    now: int,
    step: int,
) -> tuple[int, int, FloatArray, Records]:
    for i in range(0, len(arrivals), len(_ARRIVAL)):
        new = table[end]
        new["device"], new["number"] = arrivals[i], arrivals[i + 1]
        new["arrival"], new["deadline"] = arrivals[i + 2], arrivals[i + 3]
        new["type"], new["bits"], new["needs"] = arrivals[i + 4], arrivals[i + 5], arrivals[i + 6]
        new["status"], new["done"], new["unsent"] = WAITING, new["arrival"], new["bits"]
        new["serial"], new["parts_in_flight"] = serial + i, 0
        end += 1
    live = _settle(table, live, end, devices, now, step)
    demand, queue, count = np.zeros(devices.shape[1]), np.empty(end - live, QUEUED), 0
    for picture in table[live:end]:
        if picture["status"] == WAITING and picture["unsent"] > 0:
            demand[picture["device"]] += picture["unsent"]
            row = queue[count]
            row["device"], row["bits"] = picture["device"], picture["unsent"]
            row["arrival_s"] = picture["arrival"] / SLOTS_PER_S
            row["deadline_s"] = picture["deadline"] / SLOTS_PER_S
            count += 1
    return live, end, demand, queue[:count]


@kernel
def _send(live: Records, bits: FloatArray, now: int, step: int, can_fail: bool) -> Records:
    """Pour each device's pictures, in order, into its slots. The parts, if they can fail."""
    slot, used = np.zeros(len(bits), np.int64), np.zeros(len(bits))  # how far each device has got
    parts, count = np.empty(len(live) + bits.size if can_fail else 0, _PART), 0
    for picture in live:
        n = picture["device"]
        on_time = min((picture["deadline"] - now) // step, bits.shape[1])
        while picture["status"] == WAITING and picture["unsent"] > 0 and slot[n] < on_time:
            sent, poured = now // step + slot[n], min(picture["unsent"], bits[n, slot[n]] - used[n])
            if poured > 0 and can_fail:
                part = parts[count]
                part["serial"], part["device"] = picture["serial"], n
                part["sent"], part["bits"] = sent, poured
                picture["parts_in_flight"] += 1
                count += 1
            if picture["unsent"] - poured <= 2 * BIT_TOLERANCE:
                picture["unsent"], picture["done"] = 0.0, max(picture["done"], (sent + 1) * step)
                used[n] += poured
            else:
                picture["unsent"] -= poured
                slot[n], used[n] = slot[n] + 1, 0.0
    return parts[:count]


@kernel
def _confirm(
    live: Records, old: Records, new: Records, fate: IntArray, resend: bool, step: int
) -> Records:
    """Tell each picture what became of its parts. The parts that are still in flight."""
    serials = np.array([picture["serial"] for picture in live], dtype=np.int64)
    flying, count = np.empty(len(old) + len(new), _PART), 0
    for parts in (old, new):
        for part in parts:
            decoded = fate[part["device"], part["sent"] % FATES]
            row = np.searchsorted(serials, part["serial"])
            if row == len(live) or serials[row] != part["serial"] or live[row]["status"] != WAITING:
                continue
            if decoded == PENDING:
                flying[count] = part
                count += 1
                continue
            picture = live[row]
            picture["parts_in_flight"] -= 1
            picture["done"] = max(picture["done"], (decoded + 1) * step)
            if decoded == LOST and resend:
                picture["unsent"] += part["bits"]
            elif decoded == LOST:
                picture["status"] = CORRUPTED
    return flying[:count]


@kernel
def _settle(table: Records, live: int, end: int, devices: IntArray, now: int, step: int) -> int:
    """Decide the fates that are known by now, and move those pictures ahead of the live ones.

    A device's pictures settle in order, since one that arrived is still lost with one it needs.
    Returns where the live pictures start.
    """
    leave, settled_missing, delivered, dropped = devices[0], devices[1], devices[2], devices[3]
    missing, blocked = settled_missing.copy(), np.zeros(len(leave), np.bool_)
    kept, count = np.empty(end - live, table.dtype), 0
    for picture in table[live:end]:
        n, status = picture["device"], picture["status"]
        whole = picture["unsent"] == 0 and picture["parts_in_flight"] == 0
        if status == WAITING and not whole and leave[n] <= min(now, picture["deadline"] - 1):
            status = ABANDONED
        elif status in (WAITING, DELIVERED) and missing[n] & picture["needs"]:
            status = UNDECODABLE
        elif status == WAITING and whole:
            status = DELIVERED if picture["done"] <= picture["deadline"] else LATE
        elif status == WAITING and picture["deadline"] < now + step:
            status = LATE
        picture["status"] = status
        missing[n] = (missing[n] << 1 | (status > DELIVERED)) & _HISTORY
        blocked[n] |= status == WAITING
        if blocked[n]:
            kept[count] = picture
            count += 1
        else:
            (delivered if status == DELIVERED else dropped)[n] += picture["bits"]
            settled_missing[n] = missing[n]
            table[live] = picture
            live += 1
    for i in range(count):
        table[live + i] = kept[i]
    return live
