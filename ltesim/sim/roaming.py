"""How a moving device keeps to the best cell."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from simpy.events import ProcessGenerator

from ltesim.arrays import IntArray
from ltesim.clock import SLOTS_PER_MS
from ltesim.power.states import HANDOVER
from ltesim.radio.handover import Attachment, Handover, Phase
from ltesim.scenario.handover import Handovers, rules_of
from ltesim.sim.channel import Channel
from ltesim.sim.device import Device
from ltesim.sim.places.territory import Territory


class Surroundings(NamedTuple):
    settings: Handovers
    territory: Territory
    channel: Channel
    record: Callable[[str, dict[str, Any]], None]


class Roaming:
    """Measures `cells` while the device is awake, and moves it between them."""

    def __init__(self, device: Device, cells: IntArray, around: Surroundings) -> None:
        self.device, self.cells, self.around = device, cells, around
        bias_db = around.territory.cells.bias_db[cells].tolist()
        first = int(np.searchsorted(cells, device.cell))
        self._link = Attachment(rules_of(around.settings), bias_db, first)
        self._offset_dbm = around.territory.rsrp_dbm(np.ones(len(around.territory.block_w)))[cells]

    def run(self) -> ProcessGenerator:
        env, link, step_ms = self.device.env, self._link, self.around.settings.sample_ms
        sample_ms = (env.now // SLOTS_PER_MS // step_ms + 1) * step_ms
        while True:
            now_ms = int(min(sample_ms, link.due_ms))
            yield env.timeout(now_ms * SLOTS_PER_MS - env.now)
            self._follow_the_connection()
            if now_ms == sample_ms:
                awake_ms = now_ms if link.alert else self.device.next_awake() // SLOTS_PER_MS
                sample_ms = (now_ms // step_ms + 1) * step_ms
                if awake_ms == now_ms:
                    self._act(link.sample, now_ms)
                else:  # no later than the next step, by which a request may have woken it
                    sample_ms = min(sample_ms, awake_ms)
            while link.due_ms <= now_ms:
                self._act(link.expire, now_ms)

    def _follow_the_connection(self) -> None:
        link, idle = self._link, not self.device.connected
        if idle and link.phase is not Phase.IDLE and not link.interrupted:
            link.release()
        elif not idle and link.phase is Phase.IDLE:
            link.connect()

    def _act(
        self, step: Callable[[float, list[float], float], Handover | None], now_ms: int
    ) -> None:
        device, link = self.device, self._link
        gains, sinr_db = self.around.channel.measured(device.index, now_ms * SLOTS_PER_MS)
        rsrp_dbm = (10 * np.log10(gains[self.cells]) + self._offset_dbm).tolist()
        phase, ended = link.phase, step(now_ms, rsrp_dbm, sinr_db)
        device.cell = int(self.cells[link.cell])
        if link.interrupted and link.phase is not phase and device.connected:
            device.hold(HANDOVER, int(link.due_ms - now_ms) * SLOTS_PER_MS)
        if ended:
            row = ended._asdict() | {"time_s": ended.time_ms / 1000, "device": device.index}
            row["source"], row["target"] = self.cells[[ended.source, ended.target]]
            self.around.record("handovers", row)
