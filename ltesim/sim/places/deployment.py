"""The devices of a network among its cells. It stands in for a lone cell's `Placement`."""

from collections.abc import Iterator

import numpy as np

from ltesim.arrays import FloatArray, IntArray
from ltesim.clock import FRAME_S, SLOT_S
from ltesim.radio.mobility import Places, Route
from ltesim.radio.sites.coverage import Spots
from ltesim.scenario.handover import rules_of
from ltesim.scenario.network import Network, is_lone_cell
from ltesim.scenario.places import Tour
from ltesim.scenario.schema import Scenario
from ltesim.sim.inputs import Inputs
from ltesim.sim.places.placement import PAPER_DISTANCE_M, Placement, Stretch
from ltesim.sim.places.territory import Territory
from ltesim.sim.places.tracks import Tracks
from ltesim.sim.population import Member

_NEAR_BEST_DB = 3.0
_SCOUT_M, _SCOUT_S = 2.0, 0.1
"""`visits` looks at a route in steps of the longer of these."""
_BATCH = 8192


class Deployment:
    """In a network that is just one cell, a `Placement` has the devices that it can place."""

    def __init__(
        self, scenario: Scenario, network: Network, members: list[Member], inputs: Inputs
    ) -> None:
        self.territory = territory = Territory(scenario, network)
        self.cells, self.noise_w = len(territory.cells.site), territory.noise_w
        self.max_power_w, self.usable = territory.cells.max_power_w, territory.cells.usable
        self._network, self._members = network, members
        lone = is_lone_cell(network, scenario.channel)
        tracks = Tracks(territory, network, PAPER_DISTANCE_M if lone else None)
        self._tracks = [tracks.of(member) for member in members]
        self._starts = Spots(
            *(np.array(x) for x in zip(*(t[:3] for t in self._tracks), strict=True))
        )
        self.speed_mps = np.array([track.speed_mps for track in self._tracks])
        coupling_db, self._distance_m = territory.coverage.at(self._starts)
        self._gain = territory.gain(coupling_db)
        self.first_cell = self._first_cells(territory.standing_db(coupling_db))

        self._plain = [n for n, member in enumerate(members) if lone and _is_plain(member)]
        cell = scenario.cell.model_copy(
            update={"max_power_w": territory.cells.max_power_w[0].item()}
        )
        alone, plain = scenario.model_copy(update={"cell": cell}), [members[n] for n in self._plain]
        self._placement = Placement(alone, plain, inputs)
        snr_per_gain = territory.block_w / self.noise_w
        self._gain[self._plain, 0] = 10 ** (self._placement.snr_db / 10) / snr_per_gain[0]
        self._distance_m[self._plain, 0] = self._placement.distance_m
        self._routes = self._new_routes()
        for n in self._plain:
            self._routes.pop(n, None)
        self.moves = bool(self._routes) or self._placement.moves

        own = np.arange(len(members)), self.first_cell
        self.distance_m: FloatArray = self._distance_m[own]
        """(devices,) from its first cell as each joins, like the next three."""
        self.coupling_db = 10 * np.log10(self._gain[own]) - territory.budget_db
        self.geometry_db = territory.geometry_db(self._gain, self.first_cell)
        self.snr_db = 10 * np.log10(self._gain[own] * snr_per_gain[self.first_cell])
        self.snr_db[self._plain] = self._placement.snr_db

    def stretch(self, first: int, periods: int) -> Stretch:
        """From period `first` on. Each call goes on where the last one ended."""
        gain, distance_m = (np.tile(x, (periods, 1, 1)) for x in (self._gain, self._distance_m))
        if movers := list(self._routes):
            places = self._follow(self._routes, (first + np.arange(periods, dtype=float)) * FRAME_S)
            step = max(_BATCH // len(movers), 1)
            for at in range(0, periods, step):
                some = places[at : at + step]
                coupling_db, away_m = self._seen(np.tile(movers, len(some)), some.ravel())
                gain[at : at + step, movers] = self.territory.gain(coupling_db).reshape(
                    *some.shape, -1
                )
                distance_m[at : at + step, movers] = away_m.reshape(*some.shape, -1)
        if self._plain:
            gain[:, self._plain], distance_m[:, self._plain] = self._placement.stretch(
                first, periods
            )
        return Stretch(gain, distance_m)

    def places(self, time_s: FloatArray) -> Places:
        """(times, devices) on the map, at ascending times. NaN for a device given by its SNR."""
        places, routes = np.tile(self._starts.place, (len(time_s), 1)), self._new_routes()
        places[:, list(routes)] = self._follow(routes, time_s)
        places[:, np.isnan(self.distance_m)] = complex(np.nan, np.nan)
        return self.territory.wrapped(places)

    def visits(self) -> list[IntArray]:
        """For each cell, the sorted devices that it can ever serve.

        Those start in it, or pass a place where it is within 3 dB of their best cell, or more if
        event A3 is set to choose worse cells.
        """
        rules = rules_of(self._network.handover)
        margin_db = _NEAR_BEST_DB + max(-rules.offset_db - rules.hysteresis_db, 0)
        near = self.first_cell[:, None] == np.arange(self.cells)
        for owners, places in self._scouted() if self.cells > 1 else ():
            standing_db = self.territory.standing_db(self._seen(owners, places)[0])
            spot, cell = np.nonzero(standing_db <= margin_db)
            near[owners[spot], cell] = True
        return [np.flatnonzero(devices) for devices in near.T]

    def _first_cells(self, standing_db: FloatArray) -> IntArray:
        cells = []
        for member, track, under_db in zip(self._members, self._tracks, standing_db, strict=True):
            place, good = member.group.place, under_db <= self._network.attach_margin_db
            drawn = np.flatnonzero(good)[int(track.luck * good.sum())]
            cells.append(drawn if place is None or place.cell is None else place.cell)
        return np.array(cells, np.int64)

    def _new_routes(self) -> dict[int, Route]:
        return {n: track.route() for n, track in enumerate(self._tracks) if track.route}

    def _follow(self, routes: dict[int, Route], time_s: FloatArray) -> Places:
        """(times, routes). A device sets out as it joins."""
        places = np.empty((len(time_s), len(routes)), np.complex128)
        for column, (n, route) in enumerate(routes.items()):
            places[:, column] = route(np.maximum(time_s - self._members[n].join * SLOT_S, 0))
        return places

    def _seen(self, owners: IntArray, places: Places) -> tuple[FloatArray, FloatArray]:
        spots = Spots(places, self._starts.height_m[owners], self._starts.depth_m[owners])
        return self.territory.coverage.at(spots)

    def _scouted(self) -> Iterator[tuple[IntArray, Places]]:
        """Places all along every route, and whose they are, a batch at a time."""
        owners: list[int] = []
        places: list[complex] = []
        for n, route in self._new_routes().items():
            stay_s = max(self._members[n].leave - self._members[n].join, 0) * SLOT_S
            steps = int(stay_s / max(_SCOUT_M / self.speed_mps[n], _SCOUT_S))
            time_s = np.linspace(0, stay_s, steps + 2)
            for first in range(0, len(time_s), _BATCH):
                places += route(time_s[first : first + _BATCH]).tolist()
                owners += [n] * (len(places) - len(owners))
                if len(places) >= _BATCH:
                    yield np.array(owners), np.array(places)
                    owners, places = [], []
        if places:
            yield np.array(owners), np.array(places)


def _is_plain(member: Member) -> bool:
    return member.group.place is None and not isinstance(member.group.mobility, Tour)
