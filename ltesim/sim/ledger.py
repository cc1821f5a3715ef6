"""A run's running totals, and from them its devices table and its summary."""

from typing import Any

import numpy as np

from ltesim.arrays import FloatArray, IntArray, Records
from ltesim.clock import SLOTS_PER_MS, SLOTS_PER_S
from ltesim.power.profiles import RECEIVE
from ltesim.power.timeline import Stays
from ltesim.results.battery import device_energy_columns, energy_summary, share
from ltesim.results.tables import Rows
from ltesim.sim.channel import Channel
from ltesim.sim.population import Member
from ltesim.sim.queues import CORRUPTED, DELIVERED, LATE, STATUSES, UNDECODABLE, WAITING

_FRAME_TOTALS = ("transmit_energy_j", "supply_energy_j", "transmissions", "block_errors")


class Ledger:
    def __init__(self, members: list[Member]) -> None:
        self.members, count = members, len(members)
        self.full_buffers = np.flatnonzero([m.group.traffic.kind == "full-buffer" for m in members])
        self._energy_j, self._wake_slots, self._queued_bits, self._delay_slots = np.zeros(
            (4, count)
        )
        self._settled_bits = np.zeros((2, count), np.int64)
        self._pictures = np.zeros((count, len(STATUSES)), np.int64)
        self._delays = np.zeros(0, np.int64)  # how many pictures took each number of slots
        self._frames = dict.fromkeys(_FRAME_TOTALS, 0.0)

    def add(self, frames: Records, stays: Stays, pictures: Records, settled_bits: IntArray) -> None:
        for name in _FRAME_TOTALS:
            self._frames[name] += float(frames[name].sum())
        self._settled_bits += settled_bits
        self._energy_j += self._by_device(stays.device, stays.energy_j)
        receiving = (stays.end - stays.start) * (stays.state == RECEIVE)
        self._wake_slots += self._by_device(stays.device, receiving)
        device, status = pictures["device"], pictures["status"]
        counts = np.bincount(device * len(STATUSES) + status, minlength=self._pictures.size)
        self._pictures += counts.reshape(self._pictures.shape)
        self._queued_bits += self._by_device(device, pictures["bits"] * (status == WAITING))
        delivered = status == DELIVERED
        delay = (pictures["done"] - pictures["arrival"])[delivered]
        self._delay_slots += self._by_device(device[delivered], delay)
        delays = np.bincount(delay, minlength=len(self._delays))
        delays[: len(self._delays)] += self._delays
        self._delays = delays

    def device_rows(self, channel: Channel, receive_mw: FloatArray, offered_bits: IntArray) -> Rows:
        """`offered_bits` is what each source counted. A full buffer offers what it got through."""
        members, counts = self.members, self._pictures
        offered_bits[self.full_buffers] = self._settled_bits[:, self.full_buffers].sum(axis=0)
        rows: dict[str, Any] = {
            "device": np.arange(len(members)),
            "group": [member.group_name for member in members],
            "traffic": [member.group.traffic.kind for member in members],
            "wake": [member.group.wake.kind for member in members],
            "distance_m": channel.first_distance_m,
            "snr_db": channel.first_snr_db,
            "join_s": np.array([member.join for member in members]) / SLOTS_PER_S,
            "leave_s": np.array([member.leave for member in members]) / SLOTS_PER_S,
            "receive_mw": receive_mw,
            "battery_wh": np.array([member.group.battery_wh for member in members]),
            "energy_j": self._energy_j,
            "wake_slots": self._wake_slots.astype(np.int64),
            "offered_bits": offered_bits,
            "delivered_bits": self._settled_bits[0],
            "dropped_bits": self._settled_bits[1],
            "queued_bits": self._queued_bits.astype(np.int64),
            "pictures": counts.sum(axis=1),
            "late_pictures": counts[:, LATE],
            "undecodable_pictures": counts[:, UNDECODABLE],
            "lost_pictures": counts[:, CORRUPTED],
            "late_share": counts[:, LATE] / np.maximum(counts.sum(axis=1), 1),
        }
        with np.errstate(invalid="ignore"):
            rows["delay_mean_ms"] = self._delay_slots / counts[:, DELIVERED] / SLOTS_PER_MS
        return rows | device_energy_columns(rows)

    def summary(self, devices: Rows) -> dict[str, Any]:
        counted = [name for name in devices if name.endswith(("_bits", "pictures", "_slots"))]
        total = {name: int(devices[name].sum()) for name in counted}
        on_time, frames = int(self._delays.sum()), self._frames
        p95 = np.searchsorted(self._delays.cumsum(), 0.95 * on_time - 1e-9)
        return {
            **energy_summary(devices),
            "transmit_energy_j": frames["transmit_energy_j"],
            "supply_energy_j": frames["supply_energy_j"],
            **total,
            "delivered_share": share(total["delivered_bits"], total["offered_bits"]),
            "late_share": share(total["late_pictures"], total["pictures"]) or 0.0,
            "undecodable_share": share(total["undecodable_pictures"], total["pictures"]) or 0.0,
            "lost_share": share(total["lost_pictures"], total["pictures"]) or 0.0,
            "block_error_share": share(frames["block_errors"], frames["transmissions"]) or 0.0,
            "delay_mean_ms": share(self._delay_slots.sum() / SLOTS_PER_MS, on_time),
            "delay_p95_ms": int(p95) / SLOTS_PER_MS if on_time else None,
        }

    def _by_device(self, device: IntArray, values: FloatArray | IntArray) -> FloatArray:
        return np.bincount(device, values, len(self.members)).astype(np.float64)
