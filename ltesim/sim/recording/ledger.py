"""A run's running totals, and from them its tables of flows and devices, and its summary."""

from collections import Counter
from typing import Any

import numpy as np

from ltesim.arrays import FloatArray, IntArray, Records
from ltesim.clock import SLOTS_PER_MS, SLOTS_PER_S
from ltesim.power.states import RECEIVE
from ltesim.radio.handover import FAILED
from ltesim.results.battery import device_energy_columns, energy_summary, share
from ltesim.results.delivery import delivery_summary
from ltesim.results.tables import EXPERIENCE, VIEWING, Rows
from ltesim.scenario.schema import Scenario, clock_of
from ltesim.sim.flows import Flow
from ltesim.sim.population import Member
from ltesim.sim.queues.records import CORRUPTED, DELIVERED, LATE, STATUSES, UNDECODABLE, WAITING
from ltesim.sim.recording.tally import CELL

_COUNTS = (
    *("offered_bits", "delivered_bits", "dropped_bits", "queued_bits"),
    *("pictures", "late_pictures", "undecodable_pictures", "lost_pictures"),
)


class Ledger:
    """`queues` are the flows' rows of QUEUE, and `cells` the cells' of CELL."""

    def __init__(
        self,
        scenario: Scenario,
        members: list[Member],
        flows: list[Flow],
        queues: Records,
        cells: Records,
    ) -> None:
        self.members, self._flows, self._queues = members, flows, queues
        self._clock, self._subchannels = clock_of(scenario), scenario.cell.subchannels
        self.cells, self.handovers = cells, Counter[str]()
        self._energy_j, self._wake_slots = np.zeros(len(members)), np.zeros(len(members))
        self._queued_bits, self._delay_slots = np.zeros(len(flows)), np.zeros(len(flows))
        self._pictures = np.zeros((len(flows), len(STATUSES)), np.int64)
        self._delays = np.zeros(0, np.int64)  # how many pictures took each number of slots

    def add(self, stays: Records, items: Records) -> None:
        devices, flows = len(self.members), len(self._flows)
        receiving = (stays["end"] - stays["start"]) * (stays["state"] == RECEIVE)
        self._energy_j += _added(stays["device"], stays["energy_j"], devices)
        self._wake_slots += _added(stays["device"], receiving, devices)
        flow, status = items["flow"], items["status"]
        waiting = (status == WAITING) & ~self._queues["endless"][flow]
        self._queued_bits += _added(flow, (items["bits"] - items["counted"]) * waiting, flows)
        live = self._queues["live"][flow]
        counts = np.bincount((flow * len(STATUSES) + status)[live], minlength=self._pictures.size)
        self._pictures += counts.reshape(self._pictures.shape)
        delivered = live & (status == DELIVERED)
        delay = (items["done"] - items["arrival"])[delivered]
        self._delay_slots += _added(flow[delivered], delay, flows)
        delays = np.bincount(delay, minlength=len(self._delays))
        delays[: len(self._delays)] += self._delays
        self._delays = delays

    def flow_rows(
        self, offered_bits: IntArray, guaranteed_bps: FloatArray, records: list[dict[str, Any]]
    ) -> Rows:
        """`offered_bits` is what each source counted. A full buffer offers what it got through."""
        flows, queues, counts = self._flows, self._queues, self._pictures
        settled = queues["delivered_bits"] + queues["dropped_bits"]
        present_s = np.array([one.member.leave - one.member.join for one in flows]) / SLOTS_PER_S
        return {
            "flow": np.arange(len(flows)),
            "device": queues["device"].copy(),
            "group": [flow.member.group_name for flow in flows],
            "name": [flow.name for flow in flows],
            "traffic": [flow.traffic.kind for flow in flows],
            "live": queues["live"].copy(),
            "priority": [flow.priority for flow in flows],
            "qci": [flow.traffic.qci or 0 for flow in flows],
            "guaranteed_kbps": guaranteed_bps / 1000,
            "offered_bits": np.where(queues["endless"], settled, offered_bits),
            "delivered_bits": queues["delivered_bits"].copy(),
            "dropped_bits": queues["dropped_bits"].copy(),
            "queued_bits": self._queued_bits.astype(np.int64),
            "pictures": counts.sum(axis=1),
            "late_pictures": counts[:, LATE],
            "undecodable_pictures": counts[:, UNDECODABLE],
            "lost_pictures": counts[:, CORRUPTED],
            "throughput_kbps": _ratio(queues["delivered_bits"] / 1000, present_s),
            "delay_mean_ms": _ratio(self._delay_slots, counts[:, DELIVERED]) / SLOTS_PER_MS,
            **{
                key: np.array([one.get(key, np.nan) for one in records], float)
                for key in EXPERIENCE
            },
        }

    def device_rows(self, flows: Rows) -> Rows:
        members, kinds = self.members, [list[str]() for _ in self.members]
        for flow in self._flows:
            kinds[flow.device].append(flow.traffic.kind)

        def added(values: FloatArray | IntArray) -> IntArray:
            return _added(flows["device"], values, len(members)).astype(np.int64)

        rows: dict[str, Any] = {
            "device": np.arange(len(members)),
            "group": [member.group_name for member in members],
            "traffic": ["+".join(own) or "none" for own in kinds],
            "wake": [member.group.wake.kind for member in members],
            "join_s": np.array([member.join for member in members]) / SLOTS_PER_S,
            "leave_s": np.array([member.leave for member in members]) / SLOTS_PER_S,
            "receive_mw": np.array([member.sleeper.profile.receive_mw for member in members]),
            "battery_wh": np.array([member.group.battery_wh for member in members]),
            "other_mw": np.array([member.group.other_mw or 0.0 for member in members]),
            "energy_j": self._energy_j,
            "wake_slots": self._wake_slots.astype(np.int64),
            **{name: added(flows[name]) for name in _COUNTS},
        }
        rows["late_share"] = rows["late_pictures"] / np.maximum(rows["pictures"], 1)
        on_time = added(self._pictures[:, DELIVERED])
        rows["delay_mean_ms"] = _ratio(added(self._delay_slots), on_time) / SLOTS_PER_MS
        for name in VIEWING:
            known = ~np.isnan(flows[name])
            total = _added(flows["device"], np.nan_to_num(flows[name]), len(members))
            rows[name] = _ratio(total, added(known))
        return rows | device_energy_columns(rows)

    def summary(self, devices: Rows, flows: Rows) -> dict[str, Any]:
        total = {name: int(devices[name].sum()) for name in ("wake_slots", *_COUNTS)}
        cells = {name: self.cells[name].sum() for name in CELL.names or ()}
        duration_s, on_time = self._clock.end / SLOTS_PER_S, int(self._delays.sum())
        p95 = np.searchsorted(self._delays.cumsum(), 0.95 * on_time - 1e-9)
        blocks = len(self.cells) * self._subchannels * self._clock.end // self._clock.step
        return {
            **energy_summary(devices),
            "transmit_energy_j": float(cells["transmit_energy_j"]),
            "supply_energy_j": float(cells["sleep_w"] * duration_s + cells["waking_energy_j"]),
            **total,
            **delivery_summary(flows, duration_s),
            "late_share": share(total["late_pictures"], total["pictures"]) or 0.0,
            "undecodable_share": share(total["undecodable_pictures"], total["pictures"]) or 0.0,
            "lost_share": share(total["lost_pictures"], total["pictures"]) or 0.0,
            "block_error_share": share(cells["block_errors"], cells["transmissions"]) or 0.0,
            "used_block_share": share(cells["blocks"], blocks),
            "wasted_block_share": share(self._queues["wasted_blocks"].sum(), blocks),
            "delay_mean_ms": share(self._delay_slots.sum() / SLOTS_PER_MS, on_time),
            "delay_p95_ms": int(p95) / SLOTS_PER_MS if on_time else None,
            "cells": len(self.cells),
            "handovers": self.handovers["done"],
            "link_failures": sum(self.handovers[name] for name in (*FAILED, "link-lost")),
            "ping_pongs": self.handovers["ping_pong"],
        }


def _added(owner: IntArray, values: FloatArray | IntArray, count: int) -> FloatArray:
    return np.bincount(owner, values, count).astype(np.float64)


def _ratio(part: Any, whole: Any) -> FloatArray:
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(part / whole)
