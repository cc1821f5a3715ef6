"""The process that fetches one device's files, for the FTP models."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from ltesim.clock import SLOTS_PER_MS, SLOTS_PER_S
from ltesim.sim.senders.connection import Connection
from ltesim.traffic.arrivals import Arrivals


class Downloads(NamedTuple):
    """One device's record. docs/reference/streaming.md defines each field."""

    files: int
    unfinished_files: int
    queued_files: int
    file_kbps: float


class Downloader:
    """Run either `follow`, for FTP models 1 and 3, or `browse`, for model 2."""

    def __init__(self, env: simpy.Environment, connection: Connection) -> None:
        self.env, self.connection = env, connection
        self._open: deque[tuple[float, int]] = deque()  # the slot and bits of each request
        self._files = self._queued = 0
        self._sum_kbps, self._free_at = 0.0, -math.inf
        self._record: Downloads | None = None

    def follow(self, arrivals: Arrivals) -> ProcessGenerator:
        """Ask for each file when it is due, however the earlier ones fare."""
        for slot, (_, bits, _) in arrivals:
            yield self.env.timeout(max(slot - self.env.now, 0))
            if self._record:
                return
            self._fetch(slot, bits)

    def browse(
        self, start: float, bits: int, reading_s: float, rng: np.random.Generator
    ) -> ProcessGenerator:
        """Read for an exponential time, fetch a file, and so on."""
        slot = start
        while True:
            slot += rng.exponential(reading_s) * SLOTS_PER_S
            yield self.env.timeout(max(slot - self.env.now, 0))
            if self._record:
                return
            _, slot = yield self._fetch(slot, bits)

    def close(self, at_slot: float, partial_bits: int = 0) -> Downloads:
        """Stop for good. `partial_bits` have come of the oldest unfinished file."""
        if self._record is None:
            unfinished = len(self._open)
            if unfinished:
                self._queued += unfinished - 1
                self._count(self._open[0][0], at_slot, partial_bits)
            mean_kbps = self._sum_kbps / self._files if self._files else math.nan
            self._record = Downloads(self._files, unfinished, self._queued, mean_kbps)
        return self._record

    def _fetch(self, slot: float, bits: int) -> simpy.Event:
        self._files += 1
        self._open.append((slot, bits))
        fetched = self.connection.fetch(bits)
        fetched.callbacks.append(self._finish)
        return fetched

    def _finish(self, fetched: simpy.Event) -> None:
        (slot, bits), last = self._open.popleft(), fetched.value[1]  # type: ignore[index]
        self._count(slot, last, bits)

    def _count(self, asked: float, until: float, bits: int) -> None:
        self._sum_kbps += bits * SLOTS_PER_MS / max(until - asked, 1)
        self._queued += asked < self._free_at
        self._free_at = until
