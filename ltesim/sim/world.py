"""Builds the processes of a scenario, and runs them."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import simpy

from ltesim.arrays import IntArray
from ltesim.results.tables import Rows
from ltesim.scenario.schema import Scenario, clock_of
from ltesim.schedulers.base import Scheduler
from ltesim.sim.air.downlink import Downlink
from ltesim.sim.channel import Channel
from ltesim.sim.device import Device
from ltesim.sim.flows import Flow, all_flows
from ltesim.sim.inputs import Inputs
from ltesim.sim.network import Network
from ltesim.sim.places.deployment import Deployment
from ltesim.sim.places.placement import Placed, Placement
from ltesim.sim.population import population
from ltesim.sim.queues.table import Queues
from ltesim.sim.radios import Radios
from ltesim.sim.recording import cell_rows
from ltesim.sim.recording.ledger import Ledger
from ltesim.sim.recording.notes import Ending, explain
from ltesim.sim.recording.recorder import Progress, Recorder, Sink, Watched, batch_slots
from ltesim.sim.roaming import Roaming, Surroundings
from ltesim.sim.senders.client import Client
from ltesim.sim.senders.offers import Offer, offer_of, path_of
from ltesim.sim.senders.player import Player
from ltesim.sim.senders.source import Inlet, Source
from ltesim.sim.station import Station
from ltesim.sim.survey import Survey, flow_rows


class World:
    """`scheduler_of` gives a cell's own scheduler."""

    def __init__(
        self,
        scenario: Scenario,
        scheduler_of: Callable[[int], Scheduler],
        inputs: Inputs,
        sink: Sink | None,
        progress: Progress | None,
    ) -> None:
        self.env = env = simpy.Environment()
        self._scenario, clock, members = scenario, clock_of(scenario), population(scenario)
        self._placement: Placed = (
            Deployment(scenario, scenario.network, members, inputs)
            if scenario.network
            else Placement(scenario, members, inputs)
        )
        placement, flows, timers = self._placement, all_flows(members), [m.timers for m in members]
        acknowledged = getattr(scenario.cell.link, "rlc", None) == "acknowledged"
        queues = Queues(env, flows, len(members), clock, acknowledged)
        radios = Radios(scenario, timers, placement.first_cell, batch_slots(len(members)))
        downlink = Downlink(scenario, placement, radios)
        channel = Channel(scenario, members, placement, radios, downlink.curve)
        cells = cell_rows.supplies(scenario, placement)
        self._ledger = Ledger(scenario, members, flows, queues.rows, cells)
        self._recorder = recorder = Recorder(
            scenario, Watched(radios, queues, channel), self._ledger, sink, progress
        )

        self.devices = [Device(env, n, member, radios, queues) for n, member in enumerate(members)]
        inlets = [Inlet(one, path_of(one.member, inputs), queues) for one in self.devices]
        self._mean_kbps = [0.0] * len(flows)
        self.senders = [self._sender(flow, inlets[flow.device], inputs) for flow in flows]
        self._flows = flow_rows(flows, self._mean_kbps)
        survey = Survey(scenario, members, self._flows, channel, downlink)
        for one in self.senders:
            if isinstance(one, Client) and isinstance(one.application, Player):
                survey.viewers.append((one.flow.device, one.application))

        visits = placement.visits()
        schedulers = {cell: scheduler_of(cell) for cell, seats in enumerate(visits) if len(seats)}
        if any(one.uses_profiles for one in schedulers.values()):
            survey.show_profiles()
        self.network = Network(
            env=env,
            clock=clock,
            devices=self.devices,
            radios=radios,
            queues=queues,
            channel=channel,
            downlink=downlink,
            survey=survey,
            recorder=recorder,
            every_frame=not all(one.skips_empty_frames for one in schedulers.values()),
        )
        self.stations = [
            Station(self.network, cell, scheduler, visits[cell] if len(visits) > 1 else None)
            for cell, scheduler in schedulers.items()
        ]
        self._let_roam(visits)

    def run(self) -> None:
        ending = self.start()
        with self.own_errors():
            self.env.run(ending)

    def start(self) -> simpy.Process:
        """Set the processes going, for `env` to run or step. The one returned ends with the run."""
        stories = [one.run() for one in self.devices] + [one.run() for one in self.senders]
        for one in self.senders:
            if isinstance(one, Client) and one.flow.member.join < one.flow.member.leave:
                stories.append(one.story)
        stories += [one.run() for one in self.stations] + [self.network.run()]
        self._processes = [self.env.process(story) for story in stories]
        return self._processes[-1]

    @contextmanager
    def own_errors(self) -> Iterator[None]:
        """If a process fails, raise its own exception and not SimPy's copy."""
        processes = self._processes
        try:
            yield
        except BaseException:
            if all(process.is_alive or process.ok for process in processes):
                raise
        for process in processes:
            if not (process.is_alive or process.ok):
                raise process.value  # type: ignore[misc]

    def results(self) -> tuple[dict[str, Rows], dict[str, Any], list[str]]:
        """The tables that are known only at the end, the totals, and what explains them."""
        scenario, ledger, placement = self._scenario, self._ledger, self._placement
        offered_bits = np.array([one.offered_bits for one in self.senders], np.int64)
        records = [one.record for one in self.senders]
        flows = ledger.flow_rows(offered_bits, self._flows["guaranteed_bps"], records)
        devices = {**ledger.device_rows(flows), **cell_rows.places(placement)}
        summary = ledger.summary(devices, flows)
        ending = Ending(
            scheduler=self.stations[0].scheduler,
            flows=[one.flow for one in self.senders],
            rows=flows,
            held_bits=[one.held_bits for one in self.senders],
            wake_slots=devices["wake_slots"],
            snr_db=placement.snr_db,
            summary=summary,
            first_tries=int(ledger.cells["first_tries"].sum()),
            first_errors=int(ledger.cells["first_errors"].sum()),
            breaches=sum((station.breaches for station in self.stations), Counter[str]()),
        )
        tables = {
            "devices": devices,
            "flows": flows,
            "cells": cell_rows.totals(scenario, placement, ledger.cells),
            "routes": cell_rows.routes(scenario, placement, ledger.members),
        }
        return tables, summary, explain(scenario, ending)

    def _sender(self, flow: Flow, inlet: Inlet, inputs: Inputs) -> Source | Client:
        with inputs.named(flow.member.group_index, "traffic"):
            offer = offer_of(flow, inputs)
        if not isinstance(offer, Offer):
            return Client(flow, offer, inlet, self._recorder.note)
        inlet.queues.rows["heals"][flow.number] = offer.heals
        self._mean_kbps[flow.number] = offer.mean_kbps
        return Source(self.env, flow, offer.arrivals, inlet)

    def _let_roam(self, visits: list[IntArray]) -> None:
        network, placement = self._scenario.network, self._placement
        if network is None or not isinstance(placement, Deployment):
            return
        around = Surroundings(
            network.handover, placement.territory, self.network.channel, self._recorder.note
        )
        near = np.zeros((len(self.devices), len(visits)), np.bool_)
        for cell, seats in enumerate(visits):
            near[seats, cell] = True
        for device, cells in zip(self.devices, near, strict=True):
            if cells.sum() > 1:
                device.roaming = Roaming(device, np.flatnonzero(cells), around)
