"""A run's channel: the stretch of time that kernels can look into, and the reports on it."""

import math

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, read_only
from ltesim.clock import PERIOD_SLOTS
from ltesim.compiled import pinned
from ltesim.radio import propagation
from ltesim.radio.control import subband_blocks
from ltesim.radio.fading import new_taps
from ltesim.radio.field import Field, mean_rise, new_work
from ltesim.radio.link import Curve
from ltesim.radio.reports import Reports, measure, trusted
from ltesim.scenario.cell import LteLink, TappedFading
from ltesim.scenario.schema import Scenario, clock_of
from ltesim.sim.places.placement import Placed
from ltesim.sim.population import Member, Stream
from ltesim.sim.radios import Radios

_LEAST_DOPPLER_HZ = 5.0
"""That of TS 36.101's EPA5: things move around a device that stands still."""
_PERIODS, _FEWEST_PERIODS, _DRAWS = 50, 4, 100_000
"""A stretch is a second long, or shorter if it would hold more Rayleigh draws than this."""


class Channel:
    """`field` reaches back far enough for a delayed report, and is moved on a stretch at a time."""

    def __init__(
        self,
        scenario: Scenario,
        members: list[Member],
        placement: Placed,
        radios: Radios,
        curve: Curve,
    ) -> None:
        self.placement, self._radios = placement, radios
        cell, fading, devices = scenario.cell, scenario.channel.fading, len(members)
        self._delay = radios.report_delay
        link = cell.link if isinstance(cell.link, LteLink) else LteLink()
        senders, receivers = map(int, link.antennas.split("x"))
        faded = (
            min(scenario.network.faded_interferers, placement.cells - 1) if scenario.network else 0
        )
        paths, step = (senders + faded) * receivers, clock_of(scenario).step
        rngs = []
        if fading.kind != "none":
            rngs = [one.rng(Stream.FADING, path) for one in members for path in range(paths)]
        self._rayleigh = rngs if fading.kind == "rayleigh" else []
        multiplexes = senders == receivers == 2
        self._twists = [one.rng(Stream.TWIST) for one in members if multiplexes and self._rayleigh]
        fitting = _DRAWS // max(len(self._rayleigh) * cell.subchannels, 1)
        self._periods = min(max(fitting, _FEWEST_PERIODS), _PERIODS)
        self._kept = math.ceil((self._delay + step * (placement.cells > 1)) / PERIOD_SLOTS)
        span = self._kept + self._periods
        steps = span * PERIOD_SLOTS // step * (placement.cells > 1)
        taps = new_taps("epa", [], np.zeros(0), cell.subchannels)
        if isinstance(fading, TappedFading):
            doppler_hz = _doppler_hz(fading, placement.speed_mps, scenario.channel.carrier_mhz)
            taps = new_taps(fading.kind, rngs, doppler_hz.repeat(paths), cell.subchannels)
        self.field = Field(
            first=-span * PERIOD_SLOTS,
            step=step,
            noise_w=placement.noise_w,
            senders=senders,
            receivers=receivers,
            mean=np.zeros((span if placement.moves else 1, devices, placement.cells)),
            serving=radios.serving,
            sent_w=np.zeros((steps, placement.cells, cell.subchannels)),
            paths=paths,
            taps=taps,
            work=new_work(placement.cells, cell.subchannels),
            power=np.zeros((len(self._rayleigh), span, cell.subchannels)),
            twist=np.zeros((len(self._twists), span, cell.subchannels)),
        )
        self.reports = Reports(
            curve=curve,
            snr_per_gain=placement.max_power_w / cell.subchannels / placement.noise_w,
            usable=placement.usable,
            band=_band(link, cell.subchannels),
            rated=multiplexes or link.reports.kind != "exact" or link.control.kind != "unlimited",
            lag=0 if self._delay else step,
            slot=np.full(devices, -1),
            cell=np.full(devices, -1),
            gain=np.zeros((devices, cell.subchannels)),
            layers=np.ones(devices, np.int64),
            cqi=np.zeros(devices, np.int64),
        )
        self._plain = cell.link.kind == "shannon" and bool(self._rayleigh) and not scenario.network
        """The paper's channel, which is known as it is. It is spared the kernels' compiling."""
        self._measure, self._trusted = pinned(measure), pinned(trusted)
        self._end = 0
        self._distance_m = np.zeros((0, devices, placement.cells))

    def known(self, now: int, wanted: BoolArray, backoff_db: FloatArray) -> FloatArray:
        """The gains that stations plan on, for the frame that starts now."""
        self._reach(now)
        if self._plain:
            field, period = self.field, (now - self.field.first) // PERIOD_SLOTS
            mean: FloatArray = field.mean[min(period, len(field.mean) - 1)]
            return read_only(field.power[:, period] * mean)
        self._measure(
            self.reports, self.field, self._radios.report_slots(now - self._delay), wanted
        )
        return read_only(self._trusted(self.reports, self.field.serving, backoff_db, wanted))

    def before_fading(self, now: int) -> tuple[FloatArray, FloatArray]:
        """Each device's mean SNR in dB from its station, and its distance, in the latest frame."""
        field, period = self.field, (now - self.field.first) // PERIOD_SLOTS
        own = np.arange(len(field.serving)), field.serving
        gain = field.mean[min(period, len(field.mean) - 1)][own]
        distance_m = self._distance_m[min(period - self._kept, len(self._distance_m) - 1)][own]
        snr_db = 10 * np.log10(gain * self.reports.snr_per_gain[field.serving])
        return snr_db.round(10), distance_m

    def measured(self, device: int, now: int) -> tuple[FloatArray, float]:
        """A device's gain from every cell before fading, and its SINR in dB over the band."""
        self._reach(now)
        field, cell = self.field, self.field.serving[device]
        mean = field.mean[min((now - field.first) // PERIOD_SLOTS, len(field.mean) - 1), device]
        rise = mean_rise(field, self.reports.usable, device, now - field.step)
        return mean, 10 * math.log10(mean[cell] * self.reports.snr_per_gain[cell] / rise)

    def _reach(self, now: int) -> None:
        while now >= self._end:
            if self.reports.band and self._end:  # a sleeper's last report outlives its stretch
                self._radios.catch_up(now)
                slots = self._radios.report_slots(now - self._delay)
                self._measure(self.reports, self.field, slots, slots < self._end)
            self._move_on()

    def _move_on(self) -> None:
        field, kept, periods = self.field, self._kept, self._periods
        if self.placement.moves or not self._end:
            count = periods if self.placement.moves else 1
            gain, self._distance_m = self.placement.stretch(self._end // PERIOD_SLOTS, count)
            field.mean[:-count], field.mean[-count:] = field.mean[count:], gain
        field.power[:, :kept] = field.power[:, periods:]
        for rng, power in zip(self._rayleigh, field.power, strict=True):
            rng.standard_exponential(out=power[kept:])
        field.twist[:, :kept] = field.twist[:, periods:]
        for rng, twist in zip(self._twists, field.twist, strict=True):
            twist[kept:] = rng.uniform(0, 2 * math.pi, twist[kept:].shape)
        if len(sent_w := field.sent_w):
            past = kept * PERIOD_SLOTS // field.step
            sent_w[:past] = sent_w[-past:]
            sent_w[past:] = 0
        self._end += periods * PERIOD_SLOTS
        self.field = field._replace(first=field.first + periods * PERIOD_SLOTS)


def _band(link: LteLink, subchannels: int) -> int:
    sizes = {"exact": 0, "wideband": subchannels, "subband": subband_blocks(subchannels)}
    return sizes[link.reports.kind]


def _doppler_hz(fading: TappedFading, speed_mps: FloatArray, carrier_mhz: float) -> FloatArray:
    if fading.doppler_hz is not None:
        return np.full(len(speed_mps), fading.doppler_hz)
    return np.maximum(speed_mps * carrier_mhz * 1e6 / propagation.LIGHT_M_PER_S, _LEAST_DOPPLER_HZ)
