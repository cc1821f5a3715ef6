"""Turns what happens in a run into rows, and hands them on in batches so that memory stays flat."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ltesim import limits
from ltesim.arrays import FloatArray, Records
from ltesim.clock import PERIOD_SLOTS, SLOTS_PER_MS, SLOTS_PER_S, Clock
from ltesim.compiled import pinned
from ltesim.frame.codec import encode
from ltesim.frame.model import Allocation, Frame
from ltesim.power.timeline import Timeline
from ltesim.radio.lte import mcs_of
from ltesim.results.tables import COLUMNS, Coded, Rows, state_rows
from ltesim.scenario.schema import Scenario, clock_of
from ltesim.sim.air.downlink import NO_GRANTS
from ltesim.sim.channel import Channel
from ltesim.sim.queues.records import DELIVERED, STATUSES
from ltesim.sim.queues.table import Queues
from ltesim.sim.radios import Radios
from ltesim.sim.recording.ledger import Ledger
from ltesim.sim.recording.tally import TRANSFER, Counts, count_frame
from ltesim.traffic.arrivals import TYPES

Sink = Callable[[str, Rows], None]
Progress = Callable[[float], None]

_FRAME_ROW = np.dtype(list(COLUMNS["frames"].items()))
_BATCH = 20_000
"""Devices times periods in a batch."""
_FEWEST_PERIODS, _MOST_PERIODS = 10, 3000


class Watched(NamedTuple):
    radios: Radios
    queues: Queues
    channel: Channel


def batch_slots(devices: int) -> int:
    return PERIOD_SLOTS * min(max(_BATCH // devices, _FEWEST_PERIODS), _MOST_PERIODS)


class Recorder:
    """With no `sink` it keeps only the ledger's totals."""

    def __init__(
        self,
        scenario: Scenario,
        watched: Watched,
        ledger: Ledger,
        sink: Sink | None,
        progress: Progress | None,
    ) -> None:
        self._watched, self._ledger, self._sink, self._progress = watched, ledger, sink, progress
        self._clock, wanted = clock_of(scenario), scenario.record
        self._timeline = Timeline([one.sleeper for one in ledger.members], self._clock.frame)
        self._captured = sorted(set(captured_frames(scenario) if sink else ()))
        self._grants, self._snrs = bool(sink and wanted.grants), bool(sink and wanted.channel)
        queues = watched.queues.rows
        self._counts = Counts(ledger.cells, queues, queues.copy(), self._clock.step)
        self._batch = batch_slots(len(ledger.members)) // self._clock.frame
        self._transfers: list[bytes] = []
        self._pending: dict[str, list[Rows]] = defaultdict(list)
        self._noted: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._shown, self._count_frame = 0, pinned(count_frame)
        self._start_batch(0)

    def needs(self, index: int) -> bool:
        """Whether a frame must be worked out in full, even if it is empty."""
        return self._snrs or index in self._captured

    def next_need(self, index: int) -> int:
        """The next frame whose start must not be stepped over."""
        later = bisect_right(self._captured, index)
        return min([self._end, *self._captured[later : later + 1]])

    def reach(self, index: int) -> None:
        """Hear that all before a frame has happened."""
        final = index == self._clock.frames
        if final:
            self._watched.queues.close()
            self._count(index - 1, np.zeros(0), NO_GRANTS)
        if index == self._end:
            self._hand_on(final)
            self._start_batch(index)
        if self._progress and (final or (index - self._shown) * self._clock.frame >= 400):
            self._shown = index
            self._progress(index / self._clock.frames)

    def capture(self, cell: int, frame: Frame, allocation: Allocation) -> None:
        if self._sink and frame.index in self._captured:
            text = encode(frame, allocation)
            self._sink("captures", {"frame": [frame.index], "json": [text], "cell": [cell]})

    def log(self, cell: int, index: int, values: dict[str, float]) -> None:
        for name, value in values.items():
            self.note("log", {"frame": index, "name": name, "value": value, "cell": cell})

    def note(self, table: str, row: dict[str, Any]) -> None:
        """Keep one row of a table."""
        if table == "handovers":
            self._ledger.handovers.update({row["outcome"]: 1, "ping_pong": int(row["ping_pong"])})
        if self._sink:
            self._noted[table].append(row)

    def add(self, index: int, demand: FloatArray, grants: Records) -> None:
        self._count(index, demand, grants)
        if self._grants and len(grants):
            self._pending["grants"].append(_grant_rows(grants, self._clock))
        if self._snrs:
            self._pending["channel"].append(self._channel_rows(index))

    def _count(self, index: int, demand: FloatArray, grants: Records) -> None:
        transfers = self._count_frame(
            self._counts, self._frames, index - self._first, demand, grants
        )
        if self._sink and len(transfers):
            self._transfers.append(transfers.tobytes())

    def _start_batch(self, first: int) -> None:
        """Every row starts as that of a frame in which the stations sleep."""
        frame = self._clock.frame
        self._first, self._end = first, min(first + self._batch, self._clock.frames)
        self._frames = rows = np.zeros(self._end - first, _FRAME_ROW)
        rows["frame"] = np.arange(first, self._end)
        rows["start_s"] = rows["frame"] * frame / SLOTS_PER_S
        rows["supply_energy_j"] = self._ledger.cells["sleep_w"].sum() * frame / SLOTS_PER_S

    def _hand_on(self, final: bool) -> None:
        radios, queues, _ = self._watched
        now = self._end * self._clock.frame
        stays = self._timeline.add(radios.collect(now), now, final)
        items = queues.collect(final)
        self._ledger.add(stays, items)
        if self._sink:
            self._sink("frames", {name: self._frames[name] for name in COLUMNS["frames"]})
            self._sink("states", state_rows(stays, self._timeline.states))
            self._sink("pictures", _picture_rows(items[queues.rows["live"][items["flow"]]]))
            if self._transfers:
                self._sink("transfers", self._transfer_rows())
            for name, parts in self._pending.items():
                self._sink(name, {key: np.concatenate([p[key] for p in parts]) for key in parts[0]})
            for name, rows in self._noted.items():
                self._sink(name, {key: [row[key] for row in rows] for key in COLUMNS[name]})
        for batch in (self._transfers, self._pending, self._noted):
            batch.clear()

    def _transfer_rows(self) -> Rows:
        rows = np.frombuffer(b"".join(self._transfers), TRANSFER)
        return {name: rows[name] for name in TRANSFER.names or ()} | {
            "end_s": (rows["frame"] + 1) * self._clock.frame / SLOTS_PER_S,
            "device": self._watched.queues.rows["device"][rows["flow"]],
        }

    def _channel_rows(self, index: int) -> Rows:
        now = index * self._clock.frame
        snr_db, distance_m = self._watched.channel.before_fading(now)
        return {
            "frame": np.full(len(snr_db), index),
            "start_s": np.full(len(snr_db), now / SLOTS_PER_S),
            "device": np.arange(len(snr_db)),
            "snr_db": snr_db,
            "distance_m": distance_m,
            "cell": self._watched.radios.serving.copy(),
        }


def captured_frames(scenario: Scenario) -> list[int]:
    """Those asked for, or else the middle one if it is not too large."""
    if scenario.record.frames is not None:
        return scenario.record.frames
    gains = sum(group.count for group in scenario.devices) * scenario.cell.subchannels
    return [clock_of(scenario).frames // 2] if gains <= limits.CAPTURED_GAINS else []


def _picture_rows(pictures: Records) -> Rows:
    done = np.where(pictures["status"] == DELIVERED, pictures["done"], np.nan)
    return {
        "device": pictures["device"].copy(),
        "flow": pictures["flow"].copy(),
        "picture": pictures["number"].copy(),
        "type": Coded(pictures["type"].astype(np.int8), TYPES),
        "bits": pictures["bits"].copy(),
        "arrival_s": pictures["arrival"] / SLOTS_PER_S,
        "deadline_s": pictures["deadline"] / SLOTS_PER_S,
        "delivered_s": done / SLOTS_PER_S,
        "delay_ms": (done - pictures["arrival"]) / SLOTS_PER_MS,
        "status": Coded(pictures["status"].astype(np.int8), STATUSES),
    }


def _grant_rows(grants: Records, clock: Clock) -> Rows:
    rows = grants[np.lexsort((grants["device"], grants["start"]))]
    return {
        name: rows[name] for name in ("device", "blocks", "power_w", "bits", "layers", "cell")
    } | {
        "frame": rows["start"] // clock.frame,
        "slot": rows["start"] % clock.frame // clock.step,
        "start_s": rows["start"] / SLOTS_PER_S,
        "mcs": mcs_of(rows["cqi"]),
        "transmission": rows["number"],
        "failed": rows["failed"] > 0,
    }
