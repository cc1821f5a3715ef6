"""Where in a network each device starts, and the way that it goes."""

import cmath
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.errors import InputError
from ltesim.radio.mobility import Places, RandomWaypoint, Route, straight
from ltesim.radio.sites import hexagons, urban
from ltesim.scenario.devices import Linear, Standing, Waypoint
from ltesim.scenario.fields import Random, Range, draw
from ltesim.scenario.network import SMALL, Network, hex_sites
from ltesim.scenario.places import AtPoints, Evenly, HotSpots, Tour
from ltesim.sim.places.territory import Territory
from ltesim.sim.population import Member, Stream

_NEAREST_TO_SMALL_M = 10.0
_TRIES = 1000
_INDOORS, _ATTACHMENT = 1, 2
"""Parts of a device's stream for its place."""


class Track(NamedTuple):
    start: complex
    height_m: float
    depth_m: FloatArray  # (sites,) into its building; NaN outdoors
    speed_mps: float
    route: Callable[[], Route] | None  # makes its route from the start; None if it stands still
    luck: float  # 0 to 1: picks its first cell among those that are good enough


class Tracks:
    """A device at a distance draws as in a lone cell, with the sites in turn for the station."""

    def __init__(self, territory: Territory, network: Network, distance_m: Random | None) -> None:
        """`distance_m` is for a group that says nothing; without it, such a one spreads evenly."""
        self._territory, self._network, self._distance_m = territory, network, distance_m
        small = [site.station in SMALL for site in territory.sites]
        usual_m = network.min_distance_m
        self._nearest_m = np.where(small, min(_NEAREST_TO_SMALL_M, usual_m), usual_m)

    def of(self, member: Member) -> Track:
        place, sites = member.group.place, len(self._territory.sites)
        start, home = self._start(member, member.rng(Stream.PLACE))
        height_m, depth_m = urban.STREET_LEVEL_M, np.full(sites, np.nan)
        if place and place.indoor_share:
            rng = member.rng(Stream.PLACE, _INDOORS)
            if rng.random() < place.indoor_share:
                height_m, depth_m = urban.indoors(sites, rng)
        speed_mps, route = 0.0, None
        if not isinstance(moves := member.group.mobility, Standing):
            speed_mps = draw(moves.speed_kmh, member.rng(Stream.ROUTE)) / 3.6
            route = partial(_route, member, start, home) if speed_mps else None
        luck = member.rng(Stream.PLACE, _ATTACHMENT).random()
        return Track(start, height_m, depth_m, speed_mps, route, luck)

    def _start(self, member: Member, rng: np.random.Generator) -> tuple[complex, complex | None]:
        """Its place, and the site that it was placed from, if any."""
        group, place, sites = member.group, member.group.place, self._territory.site_places
        distance_m = group.distance_m
        if place is None and distance_m is None:
            if isinstance(group.mobility, Tour):
                return complex(*group.mobility.waypoints_m[0]), None
            distance_m = self._distance_m
        if distance_m is not None:
            home = complex(sites[member.place % len(sites)])
            return home + cmath.rect(draw(distance_m, rng), 2 * math.pi * rng.random()), home
        if isinstance(place, AtPoints):
            return complex(*place.at_m[member.place % len(place.at_m)]), None
        for _ in range(_TRIES):
            start = self._drop(member, place or Evenly(), rng)
            away_m = np.abs(hexagons.folded(start - sites, self._territory.period))
            if (away_m >= self._nearest_m).all():
                return start, None
        raise InputError(
            f"devices[{member.group_index}].place has no room that is far enough from the sites. "
            "Widen it, or lower network.min_distance_m."
        )

    def _drop(self, member: Member, place: Evenly | HotSpots, rng: np.random.Generator) -> complex:
        sites, ringed = self._territory.site_places, hex_sites(self._network)
        spacing_m = self._network.site_distance_m
        if isinstance(place, HotSpots):
            centres = [complex(*xy) for xy in place.at_m or ()] or sites[ringed:].tolist()
            away = cmath.rect(place.radius_m * math.sqrt(rng.random()), 2 * math.pi * rng.random())
            return complex(centres[member.place % len(centres)] + away)
        if ringed:
            return complex(sites[int(rng.random() * ringed)] + hexagons.in_hexagon(spacing_m, rng))
        low, high = self._territory.corners(spacing_m / 2)
        return complex(rng.uniform(low.real, high.real), rng.uniform(low.imag, high.imag))


def _route(member: Member, start: complex, home: complex | None) -> Route:
    moves, way = member.group.mobility, member.rng(Stream.ROUTE)
    assert not isinstance(moves, Standing)
    speed_mps = draw(moves.speed_kmh, way) / 3.6
    if isinstance(moves, Linear):
        turn = draw(Range(min=0, max=360) if moves.heading_deg is None else moves.heading_deg, way)
        outward = 0.0 if home is None else cmath.phase(start - home)
        return straight(start, speed_mps, outward + math.radians(turn))
    if isinstance(moves, Waypoint):
        middle = start if home is None else home
        around = RandomWaypoint(start - middle, speed_mps, moves.radius_m, moves.pause_s, way)
        return lambda time_s: middle + around(time_s)
    return _along(start, moves, speed_mps)


def _along(start: complex, tour: Tour, speed_mps: float) -> Route:
    """To each waypoint in turn. A loop then goes on to the first."""
    stops = [complex(*xy) for xy in tour.waypoints_m]
    places = np.array([start, *stops, *stops[: tour.loop]])
    passed_s = np.cumsum(np.abs(np.diff(places, prepend=start))) / speed_mps
    first_s, lap_s = passed_s[1], passed_s[-1] - passed_s[1]

    def route(time_s: FloatArray) -> Places:
        if tour.loop and lap_s:
            time_s = np.minimum(time_s, first_s) + np.maximum(time_s - first_s, 0) % lap_s
        return np.asarray(np.interp(time_s, passed_s, places))

    return route
