"""What a run's tables say of its cells, and of where its devices are among them."""

from typing import Any

import numpy as np

from ltesim.arrays import Records
from ltesim.clock import SLOTS_PER_S
from ltesim.power.supply import EARTH, Supply
from ltesim.results.tables import Rows
from ltesim.scenario.cell import Station
from ltesim.scenario.schema import Scenario, clock_of
from ltesim.sim.places.deployment import Deployment
from ltesim.sim.places.placement import Placed
from ltesim.sim.population import Member
from ltesim.sim.recording.tally import CELL

_ROUTE_POINTS = 201


def supplies(scenario: Scenario, placement: Placed) -> Records:
    """A row of CELL for each cell. `cell.station` changes the figures of its own kind only."""
    cells, given = np.zeros(placement.cells, CELL), scenario.cell.station
    for cell, kind in zip(cells, _kinds(scenario, placement), strict=True):
        station = given if kind == given.kind else Station(kind=kind)
        own = station.model_dump(include=set(Supply._fields), exclude_none=True)
        one, count = EARTH[kind]._replace(**own), station.transceivers
        cell["idle_w"], cell["sleep_w"] = count * one.idle_w, count * one.sleep_w
        cell["slope"] = one.slope
    return cells


def totals(scenario: Scenario, placement: Placed, cells: Records) -> Rows:
    clock = clock_of(scenario)
    site, place, azimuth_deg = np.zeros(1, np.int64), np.zeros(1, complex), np.full(1, np.nan)
    if isinstance(placement, Deployment):
        site, place, azimuth_deg, *_ = placement.territory.cells
    return {
        "cell": np.arange(len(cells)),
        "site": site,
        "x_m": place.real,
        "y_m": place.imag,
        "azimuth_deg": azimuth_deg,
        "kind": _kinds(scenario, placement),
        "max_power_w": placement.max_power_w,
        "devices": np.bincount(placement.first_cell, minlength=len(cells)),
        "sent_bits": cells["sent_bits"],
        "used_block_share": cells["blocks"] / (scenario.cell.subchannels * clock.end / clock.step),
        "block_error_share": cells["block_errors"] / cells["transmissions"].clip(min=1),
        "transmit_energy_j": cells["transmit_energy_j"],
        "supply_energy_j": cells["sleep_w"] * clock.end / SLOTS_PER_S + cells["waking_energy_j"],
    }


def places(placement: Placed) -> Rows:
    """The columns of the devices table that say where each starts."""
    rows = {"cell": placement.first_cell, "distance_m": placement.distance_m}
    rows |= {"snr_db": placement.snr_db, "geometry_db": placement.snr_db}
    if not isinstance(placement, Deployment):
        unknown = np.full(len(placement.snr_db), np.nan)
        return rows | dict.fromkeys(("coupling_db", "x_m", "y_m"), unknown)
    (place,) = placement.places(np.zeros(1))
    rows |= {"coupling_db": placement.coupling_db, "geometry_db": placement.geometry_db}
    return rows | {"x_m": place.real, "y_m": place.imag}


def routes(scenario: Scenario, placement: Placed, members: list[Member]) -> Rows:
    """Where a network's moving devices are, at even steps of the run."""
    slots = np.linspace(0, clock_of(scenario).end, _ROUTE_POINTS)
    where = np.zeros((len(slots), len(members)), complex)
    wanted = np.zeros((len(members), len(slots)), np.bool_)
    if isinstance(placement, Deployment) and placement.moves:
        where = placement.places(slots / SLOTS_PER_S)
        join, leave = np.array([[one.join, one.leave] for one in members]).T[:, :, None]
        wanted = (placement.speed_mps[:, None] > 0) & (join <= slots) & (slots <= leave)
    device, step = np.nonzero(wanted)
    place = where[step, device]
    return {
        "device": device,
        "time_s": slots[step] / SLOTS_PER_S,
        "x_m": place.real,
        "y_m": place.imag,
    }


def _kinds(scenario: Scenario, placement: Placed) -> list[Any]:
    if isinstance(placement, Deployment):
        return placement.territory.cells.kind
    return [scenario.cell.station.kind]
