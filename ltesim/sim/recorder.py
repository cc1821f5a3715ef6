"""Turns what happens in a run into rows, and hands them on in batches so that memory stays flat."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from ltesim.arrays import IntArray, Records
from ltesim.clock import FRAME_SLOTS, SLOTS_PER_MS, SLOTS_PER_S, whole_frames
from ltesim.frame.codec import encode
from ltesim.frame.model import FREE, Allocation, Frame
from ltesim.power.timeline import Timeline, spans_of
from ltesim.radio.lte import mcs_of
from ltesim.results.tables import COLUMNS, Coded, Rows, state_rows
from ltesim.scenario.schema import Scenario
from ltesim.sim.channel import Channel
from ltesim.sim.downlink import Sent
from ltesim.sim.ledger import Ledger
from ltesim.sim.queues import DELIVERED, STATUSES, Queues
from ltesim.traffic.arrivals import TYPES

Sink = Callable[[str, Rows], None]
_FRAME_ROW = np.dtype(list(COLUMNS["frames"].items()))
_BATCH = 20_000
"""Devices times frames in a batch."""


class Recorder:
    """With no `sink` it keeps only the ledger's totals."""

    def __init__(
        self,
        scenario: Scenario,
        timeline: Timeline,
        queues: Queues,
        channel: Channel,
        ledger: Ledger,
        sink: Sink | None,
        progress: Callable[[float], None] | None,
    ) -> None:
        self._timeline, self._queues, self._channel = timeline, queues, channel
        self._ledger, self._sink, self._progress = ledger, sink, progress
        self._total = whole_frames(scenario.duration_s)
        wanted = scenario.record
        captured = [self._total // 2] if wanted.frames is None else wanted.frames
        self._captured = set(captured if sink else ())
        self._grants, self._snrs = bool(sink and wanted.grants), bool(sink and wanted.channel)
        self.tables = [name for name in COLUMNS if getattr(wanted, name, None) is not False]
        self.awake_log: list[int] = []
        self.frames: Records = np.zeros(max(_BATCH // len(ledger.members), 10), _FRAME_ROW)
        """The batch's rows of the frames table; `row` is the current frame's."""
        self.row = self._first = 0
        self._settled: list[IntArray] = []
        self._pending: dict[str, list[Rows]] = defaultdict(list)

    def add(self, frame: Frame, allocation: Allocation, sent: Sent, settled: IntArray) -> None:
        """Note a frame, and add full buffers' bits to those `settled`: delivered and dropped."""
        if len(full := self._ledger.full_buffers):
            if sent.tries:
                settled[:, full] = sent.tries.decoded_bits[full], sent.tries.lost_bits[full]
            else:
                settled[0, full] = sent.bits[full].sum(axis=1)
        self._settled.append(settled)
        if frame.index in self._captured and self._sink:
            self._sink("captures", {"frame": [frame.index], "json": [encode(frame, allocation)]})
        if self._grants:
            self._pending["grants"].append(_grant_rows(frame, sent))
        if self._snrs:
            self._pending["channel"].append(_channel_rows(frame, self._channel))

    def log(self, index: int, values: dict[str, float]) -> None:
        rows = {
            "frame": [index] * len(values),
            "name": list(values),
            "value": list(values.values()),
        }
        self._pending["log"].append(rows)

    def end_frame(self) -> None:
        self.row += 1
        done = self._first + self.row
        if done == self._total:
            self._settled[-1] = self._settled[-1] + self._queues.close(done * FRAME_SLOTS)
        if done == self._total or self.row == len(self.frames):
            self._hand_on(done * FRAME_SLOTS, final=done == self._total)
        if self._progress and (done % 10 == 0 or done == self._total):
            self._progress(done / self._total)

    def _hand_on(self, now: int, final: bool) -> None:
        frames, settled = self.frames[: self.row].copy(), np.array(self._settled)
        frames["frame"] = np.arange(self._first, self._first + self.row)
        frames["start_s"] = frames["frame"] * FRAME_SLOTS / SLOTS_PER_S
        frames["delivered_bits"], frames["dropped_bits"] = settled.sum(axis=2).T
        log = np.fromiter(self.awake_log, np.int64, len(self.awake_log)).reshape(-1, 4)
        stays = self._timeline.add(spans_of(log), now, final)
        pictures = self._queues.collect(final)
        self._ledger.add(frames, stays, pictures, settled.sum(axis=0))
        if self._sink:
            self._sink("frames", {name: frames[name] for name in COLUMNS["frames"]})
            self._sink("states", state_rows(stays, self._timeline.states))
            self._sink("pictures", _picture_rows(pictures))
            if len(self._ledger.full_buffers):
                self._sink(
                    "transfers", _transfer_rows(self._first, settled, self._ledger.full_buffers)
                )
            for name, parts in self._pending.items():
                self._sink(name, {key: np.concatenate([p[key] for p in parts]) for key in parts[0]})
        self.frames[:], self._first, self.row = 0, self._first + self.row, 0
        for batch in (self.awake_log, self._settled, self._pending):
            batch.clear()


def _picture_rows(pictures: Records) -> Rows:
    done = np.where(pictures["status"] == DELIVERED, pictures["done"], np.nan)
    return {
        "device": pictures["device"].copy(),
        "picture": pictures["number"].copy(),
        "type": Coded(pictures["type"].astype(np.int8), TYPES),
        "bits": pictures["bits"].copy(),
        "arrival_s": pictures["arrival"] / SLOTS_PER_S,
        "deadline_s": pictures["deadline"] / SLOTS_PER_S,
        "delivered_s": done / SLOTS_PER_S,
        "delay_ms": (done - pictures["arrival"]) / SLOTS_PER_MS,
        "status": Coded(pictures["status"].astype(np.int8), STATUSES),
    }


def _transfer_rows(first: int, settled: IntArray, devices: IntArray) -> Rows:
    row, column = np.nonzero(settled[:, :, devices].any(axis=1))
    return {
        "frame": first + row,
        "end_s": (first + row + 1) * FRAME_SLOTS / SLOTS_PER_S,
        "device": devices[column],
        "delivered_bits": settled[row, 0, devices[column]],
        "dropped_bits": settled[row, 1, devices[column]],
    }


def _grant_rows(frame: Frame, sent: Sent) -> Rows:
    slot, device = np.nonzero(sent.blocks.T)
    power_w, owned, tries = np.zeros(sent.blocks.shape), sent.owner != FREE, sent.tries
    np.add.at(power_w, (sent.owner[owned], np.nonzero(owned)[0]), sent.power_w[owned])
    return {
        "frame": np.full(len(slot), frame.index),
        "slot": slot,
        "start_s": (frame.index * frame.slots + slot) * (FRAME_SLOTS // frame.slots) / SLOTS_PER_S,
        "device": device,
        "blocks": sent.blocks[device, slot],
        "power_w": power_w[device, slot],
        "bits": sent.bits[device, slot],
        "mcs": mcs_of(tries.cqi[device, slot]) if tries else np.full(len(slot), -1),
        "transmission": tries.number[device, slot] if tries else np.ones_like(slot),
        "failed": tries.failed[device, slot] if tries else np.zeros(len(slot), np.bool_),
    }


def _channel_rows(frame: Frame, channel: Channel) -> Rows:
    return {
        "frame": np.full(frame.devices, frame.index),
        "start_s": np.full(frame.devices, frame.time_s),
        "device": np.arange(frame.devices),
        "snr_db": channel.snr_db,
        "distance_m": channel.distance_m,
    }
