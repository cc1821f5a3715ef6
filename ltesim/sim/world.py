"""Builds the processes of a scenario, and runs them."""

from collections import Counter
from typing import Any

import numpy as np
import simpy

from ltesim.results.tables import Rows
from ltesim.scenario.schema import Scenario, clock_of
from ltesim.schedulers.base import Scheduler
from ltesim.sim.air.downlink import Downlink
from ltesim.sim.channel import Channel
from ltesim.sim.device import Device
from ltesim.sim.flows import all_flows
from ltesim.sim.inputs import Inputs
from ltesim.sim.ledger import Ledger
from ltesim.sim.network import Network
from ltesim.sim.notes import Ending, explain
from ltesim.sim.placement import Placement
from ltesim.sim.population import population
from ltesim.sim.queues.table import Queues
from ltesim.sim.radios import Radios
from ltesim.sim.recorder import Progress, Recorder, Sink, Watched, batch_slots
from ltesim.sim.source import Source
from ltesim.sim.station import Station
from ltesim.sim.survey import Survey, flow_rows


class World:
    def __init__(
        self,
        scenario: Scenario,
        scheduler: Scheduler,
        inputs: Inputs,
        sink: Sink | None,
        progress: Progress | None,
    ) -> None:
        self.env = env = simpy.Environment()
        self._scenario = scenario
        clock, members = clock_of(scenario), population(scenario)
        flows = all_flows(members)
        offers = [inputs.offer(flow) for flow in flows]
        self._flows = flow_rows(flows, [offer.mean_kbps for offer in offers])
        acknowledged = getattr(scenario.cell.link, "rlc", None) == "acknowledged"
        queues = Queues(env, flows, len(members), clock, acknowledged)
        queues.rows["heals"] = [offer.heals for offer in offers]

        radios = Radios(scenario, [one.timers for one in members], batch_slots(len(members)))
        self._placement = Placement(scenario, members, inputs)
        downlink = Downlink(scenario, self._placement, radios)
        channel = Channel(scenario, members, self._placement, radios, downlink.curve)
        self._ledger = Ledger(scenario, members, flows, queues.rows)
        self.network = Network(
            env=env,
            clock=clock,
            radios=radios,
            queues=queues,
            channel=channel,
            downlink=downlink,
            survey=Survey(scenario, members, self._flows, channel, downlink),
            recorder=Recorder(
                scenario, Watched(radios, queues, channel), self._ledger, sink, progress
            ),
            every_frame=not scheduler.skips_empty_frames,
        )
        self.devices = [Device(env, n, member, radios) for n, member in enumerate(members)]
        self.sources = [
            Source(env, flow, offer.arrivals, queues)
            for flow, offer in zip(flows, offers, strict=True)
        ]
        self.stations = [Station(self.network, 0, scheduler)]

    def run(self) -> None:
        """If a process fails, raise its own exception and not SimPy's copy."""
        actors = (*self.devices, *self.sources, *self.stations, self.network)
        processes = [self.env.process(actor.run()) for actor in actors]  # type: ignore[attr-defined]
        try:
            self.env.run(processes[-1])
        except BaseException:
            if all(process.is_alive or process.ok for process in processes):
                raise
        for process in processes:
            if not (process.is_alive or process.ok):
                raise process.value  # type: ignore[misc]

    def results(self) -> tuple[dict[str, Rows], dict[str, Any], list[str]]:
        """The tables that are known only at the end, the totals, and what explains them."""
        offered_bits = np.array([source.offered_bits for source in self.sources], np.int64)
        flows = self._ledger.flow_rows(offered_bits, self._flows["guaranteed_bps"])
        devices = self._ledger.device_rows(flows, self._placement)
        summary, cells = self._ledger.summary(devices, flows), self._ledger.cells
        ending = Ending(
            scheduler=self.stations[0].scheduler,
            flows=[source.flow for source in self.sources],
            rows=flows,
            summary=summary,
            first_tries=int(cells["first_tries"].sum()),
            first_errors=int(cells["first_errors"].sum()),
            breaches=sum((station.breaches for station in self.stations), Counter[str]()),
        )
        return {"devices": devices, "flows": flows}, summary, explain(self._scenario, ending)
