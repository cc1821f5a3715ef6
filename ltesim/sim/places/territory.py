"""A network's cells, and what they bring to any place. It depends on the seed, not on devices."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray
from ltesim.radio import propagation
from ltesim.radio.mobility import Places
from ltesim.radio.sites import antennas, hexagons, urban
from ltesim.radio.sites.coverage import Coverage, Mast, Terrain, outdoors
from ltesim.scenario import network as tables
from ltesim.scenario.cell import Channel, FittedBudget, LogDistance
from ltesim.scenario.network import Network, Site, hex_sites
from ltesim.scenario.schema import Scenario
from ltesim.sim.population import Stream, stream

_SUBCARRIERS = 12
_USUAL_CORRELATION = 0.5


class Cells(NamedTuple):
    """Each is (cells,). A site's cells follow each other, anticlockwise."""

    site: IntArray
    place: Places
    azimuth_deg: FloatArray  # anticlockwise from the x axis; NaN for an omnidirectional antenna
    max_power_w: FloatArray  # over the whole band, of which reuse may leave it only a part
    kind: list[str]  # of its supply
    bias_db: FloatArray
    usable: BoolArray  # (cells, subchannels)


class Grid(NamedTuple):
    """What a device outdoors would find. The last two are (y, x)."""

    x_m: FloatArray
    y_m: FloatArray
    cell: IntArray  # -1 beyond the wrap-around
    geometry_db: FloatArray  # NaN there


class Territory:
    def __init__(self, scenario: Scenario, network: Network) -> None:
        channel, budget, self._network = scenario.channel, scenario.channel.budget, network
        self.sites = tables.sites_of(network, channel)
        rings = hexagons.rings_of(network.rings, network.site_distance_m)[: hex_sites(network)]
        listed = [complex(site.x_m, site.y_m) for site in network.sites]
        self.site_places: Places = np.array([place for place, _ in rings] + listed)
        self.period = tables.wraps(network) * hexagons.period_of(
            network.rings, network.site_distance_m
        )
        self.noise_w, self.budget_db, extra_db = 1.0, 0.0, 0.0
        """A gain, as stations see it against this noise, is the coupling gain plus `budget_db`."""
        if isinstance(budget, FittedBudget):
            at_fit_db = _path_loss_db(channel, None, np.array(propagation.FITTED_DISTANCE_M))
            self.budget_db = propagation.fitted_gain_db(budget.snr_db) + float(at_fit_db)
        else:
            self.noise_w = propagation.noise_w(
                budget.noise_figure_db, budget.interference_margin_db
            )
            extra_db = budget.extra_loss_db
        correlation = network.shadowing_correlation
        if correlation is None:
            correlation = 0.0 if str(channel.path_loss.kind) == "uma" else _USUAL_CORRELATION
        terrain = Terrain(
            period=self.period,
            carrier_hz=channel.carrier_mhz * 1e6,
            extra_loss_db=extra_db,
            shadowing_distance_m=channel.shadowing_distance_m,
            correlation=correlation,
        )
        masts = [_mast(*one, channel) for one in zip(self.sites, self.site_places, strict=True)]
        self.coverage = Coverage(masts, terrain, stream(scenario.seed, Stream.SHADOW))
        self.cells = self._cells(scenario, masts, [colour for _, colour in rings])
        self.block_w = self.cells.max_power_w / scenario.cell.subchannels
        self._reference_dbm = 10 * np.log10(1000 * self.block_w / _SUBCARRIERS) - self.budget_db
        usable = self.cells.usable.astype(float)
        self._overlap = usable @ usable.T / usable.sum(axis=1)[:, None]
        np.fill_diagonal(self._overlap, 0)

    def gain(self, coupling_db: FloatArray) -> FloatArray:
        return np.exp((coupling_db + self.budget_db) * (math.log(10) / 10))

    def rsrp_dbm(self, gain: FloatArray) -> FloatArray:
        """The power of one subcarrier, from gains of shape (..., cells)."""
        return np.asarray(10 * np.log10(gain) + self._reference_dbm)

    def standing_db(self, coupling_db: FloatArray) -> FloatArray:
        """How far each cell's RSRP and bias lie under the best cell's: (..., cells)."""
        level_db = coupling_db + self._reference_dbm + self.cells.bias_db
        return np.asarray(level_db.max(axis=-1, keepdims=True) - level_db)

    def geometry_db(self, gain: FloatArray, serving: IntArray) -> FloatArray:
        """(devices,) signal over the mean noise and interference on the server's subchannels,
        when every cell sends on all of its own. `gain` is (devices, cells)."""
        received_w = gain * self.block_w
        others_w = (received_w * self._overlap[serving]).sum(axis=1)
        signal_w = received_w[np.arange(len(gain)), serving]
        return np.asarray(10 * np.log10(signal_w / (others_w + self.noise_w)))

    def wrapped(self, places: Places) -> Places:
        """Each place's image among the rings' own hexagons."""
        if not self.period:
            return places
        best = np.full(places.shape, np.inf + 0j)
        wrapped = places
        for site in self.site_places[: hex_sites(self._network)]:
            offset = hexagons.folded(places - site, self.period)
            nearer = np.abs(offset) < np.abs(best)
            best, wrapped = np.where(nearer, offset, best), np.where(nearer, site + offset, wrapped)
        return wrapped

    def corners(self, margin_m: float) -> tuple[complex, complex]:
        """The lower left and upper right of the sites, with a margin."""
        x, y, margin = self.site_places.real, self.site_places.imag, complex(margin_m, margin_m)
        return complex(x.min(), y.min()) - margin, complex(x.max(), y.max()) + margin

    def grid(self, points: int = 200, corners: tuple[complex, complex] | None = None) -> Grid:
        """With that many points along the longer side; by default, of all that the sites cover."""
        low, high = corners or self.corners(self._network.site_distance_m / math.sqrt(3))
        size = high - low
        step = max(size.real, size.imag) / (points - 1)
        x_m = low.real + step * np.arange(round(size.real / step) + 1)
        y_m = low.imag + step * np.arange(round(size.imag / step) + 1)
        places = x_m + 1j * y_m[:, None]
        cell, geometry_db = np.zeros(places.shape, np.int64), np.zeros(places.shape)
        for y, row in enumerate(places):
            coupling_db = self.coverage.at(outdoors(row, len(self.sites)))[0]
            cell[y] = self.standing_db(coupling_db).argmin(axis=1)
            geometry_db[y] = self.geometry_db(self.gain(coupling_db), cell[y])
        beyond = np.abs(self.wrapped(places) - places) > self._network.site_distance_m
        cell[beyond], geometry_db[beyond] = -1, np.nan
        return Grid(x_m, y_m, cell, geometry_db)

    def _cells(self, scenario: Scenario, masts: list[Mast], colours: list[int]) -> Cells:
        site = np.repeat(np.arange(len(masts)), [one.sectors for one in self.sites])
        own = [self.sites[s] for s in site]
        bands = _bands(self._network.reuse, scenario.cell.subchannels)
        turn = np.arange(len(site)) % len(bands)
        if len(bands) == 3 and self._network.sectors == 1:
            turn[: len(colours)] = colours
        omni = [isinstance(one.antenna, tables.OmniAntenna) for one in own]
        return Cells(
            site=site,
            place=self.site_places[site],
            azimuth_deg=np.where(omni, np.nan, [a for mast in masts for a in mast.azimuths_deg]),
            max_power_w=np.array([one.max_power_w or scenario.cell.max_power_w for one in own]),
            kind=[one.station or scenario.cell.station.kind for one in own],
            bias_db=np.array([one.bias_db for one in own]),
            usable=bands[turn],
        )


def _bands(reuse: int | list[str], subchannels: int) -> BoolArray:
    if isinstance(reuse, int):
        return np.asarray(np.arange(subchannels) * reuse // subchannels == np.c_[:reuse])
    bands = np.zeros((len(reuse), subchannels), np.bool_)
    for band, text in zip(bands, reuse, strict=True):
        for run in tables.band_of(text):
            band[run.start : run.stop] = True
    return bands


def _mast(site: Site, place: complex, channel: Channel) -> Mast:
    assert site.antenna and site.height_m and site.shadowing_db is not None  # noqa: PT018
    pattern = {"omni": antennas.Omni, "sector": antennas.Sector, "array": antennas.Column}
    loss: str = site.path_loss or channel.path_loss.kind
    turns = (site.azimuth_deg + 360 * k / site.sectors for k in range(site.sectors))
    return Mast(
        place=place,
        height_m=site.height_m,
        azimuths_deg=tuple(turn % 360 for turn in turns),
        antenna=pattern[site.antenna.kind](**site.antenna.model_dump(exclude={"kind"})),
        loss_db=None if loss == "uma" else partial(_path_loss_db, channel, site.path_loss),
        shadowing_db=site.shadowing_db,
        least_loss_db=propagation.LEAST_COUPLING_LOSS_DB if loss == "macro" else -math.inf,
    )


def _path_loss_db(channel: Channel, own: str | None, ground_m: FloatArray) -> FloatArray:
    """By a site's own kind, or else the channel's."""
    model, carrier_hz = channel.path_loss, channel.carrier_mhz * 1e6
    if own is None and isinstance(model, LogDistance):
        beyond_db = propagation.log_distance_db(ground_m, model.exponent, model.reference_m)
        return propagation.friis_db(model.reference_m, carrier_hz) + beyond_db
    named = {"friis": propagation.friis_db, "macro": propagation.macro_db, "pico": urban.pico_db}
    return named[own or model.kind](ground_m, carrier_hz)
