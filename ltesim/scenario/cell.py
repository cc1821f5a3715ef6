"""The [cell] and [channel] tables. docs/reference/scenarios.md explains each key."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ltesim import limits
from ltesim.clock import FRAME_MS
from ltesim.radio import lte
from ltesim.radio.propagation import FITTED_SNR_DB
from ltesim.scenario.fields import Table, filled_in, one_of, problem

_FRAMES_MS = (1, 2, 4, 5, 10, 20)
_CQI_DELAY_MS = 4
_Decibels = Annotated[float, Field(ge=0, le=100)]
_Watts = Annotated[float, Field(ge=0, le=1e6)]


class ShannonLink(Table):
    kind: Literal["shannon"] = "shannon"


class ExactReports(Table):
    kind: Literal["exact"] = "exact"


class PeriodicReports(Table):
    kind: Literal["subband", "wideband"] = "subband"
    period_ms: int = Field(5, ge=1, le=1280)


class NoControl(Table):
    kind: Literal["unlimited"] = "unlimited"


class Pdcch(Table):
    kind: Literal["pdcch"] = "pdcch"
    symbols: int = Field(3, ge=1, le=3)
    uplink_share: float = Field(0.5, ge=0, lt=1)


TYPICAL = {
    "reports": "subband",
    "cqi_delay_ms": 6,
    "outer_loop": True,
    "control": "pdcch",
    "block_groups": True,
    "max_boost_db": 3.0,
    "antennas": "2x2",
}
"""What `typical = true` fills in."""


class LteLink(Table):
    kind: Literal["lte"] = "lte"
    cqi_rule: Literal["bler", "gap"] = "bler"
    cqi_delay_ms: int | None = Field(None, ge=0, le=200)
    harq: bool = True
    max_transmissions: int = Field(4, ge=1, le=8)
    rlc: Literal["acknowledged", "unacknowledged"] = "acknowledged"
    outer_loop: bool = False
    typical: bool = False
    reports: Annotated[ExactReports | PeriodicReports, one_of(ExactReports, PeriodicReports)] = (
        ExactReports()
    )
    control: Annotated[NoControl | Pdcch, one_of(NoControl, Pdcch)] = NoControl()
    block_groups: bool = False
    max_boost_db: _Decibels | None = None
    antennas: Literal["1x1", "1x2", "2x1", "2x2"] = "1x1"

    @model_validator(mode="before")
    @classmethod
    def _typical_station(cls, value: Any) -> Any:
        typical = isinstance(value, dict) and value.get("typical") is True
        return filled_in(value, TYPICAL) if typical else value


class Station(Table):
    kind: Literal["macro", "rrh", "micro", "pico", "femto"] = "macro"
    transceivers: int = Field(1, ge=1, le=1024)
    idle_w: _Watts | None = None
    slope: _Watts | None = None
    sleep_w: _Watts | None = None


class Cell(Table):
    frame_ms: int = FRAME_MS
    subchannels: int = Field(50, ge=1, le=limits.SUBCHANNELS)
    max_power_w: float = Field(20.0, ge=1e-6, le=1e6)
    link: Annotated[ShannonLink | LteLink, one_of(ShannonLink, LteLink)] = ShannonLink()
    station: Annotated[Station, one_of(Station)] = Station()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.frame_ms not in _FRAMES_MS:
            raise problem(f"should be 1, 2, 4, 5, 10 or 20, not {self.frame_ms}.", "frame_ms")
        if self.link.kind == "lte" and not lte.MIN_BLOCKS <= self.subchannels <= lte.MAX_BLOCKS:
            raise problem(
                f"should be {lte.MIN_BLOCKS} to {lte.MAX_BLOCKS} on the LTE link, "
                f"not {self.subchannels}.",
                "subchannels",
            )
        return self


class FittedBudget(Table):
    kind: Literal["fitted"] = "fitted"
    snr_db: float = Field(FITTED_SNR_DB, ge=-200, le=200)


class PhysicalBudget(Table):
    kind: Literal["physical"] = "physical"
    noise_figure_db: _Decibels = 9.0
    interference_margin_db: _Decibels = 0.0
    extra_loss_db: float = Field(0.0, ge=-100, le=200)


class LogDistance(Table):
    kind: Literal["log-distance"] = "log-distance"
    exponent: float = Field(3.0, ge=0, le=10)
    reference_m: float = Field(100.0, ge=1, le=1e6)


class NamedPathLoss(Table):
    kind: Literal["friis", "macro", "pico", "uma"]


class BlockFading(Table):
    kind: Literal["rayleigh", "none"] = "rayleigh"


class TappedFading(Table):
    kind: Literal["epa", "eva", "etu"]
    doppler_hz: float | None = Field(None, ge=0, le=10_000)


class Channel(Table):
    budget: Annotated[FittedBudget | PhysicalBudget, one_of(FittedBudget, PhysicalBudget)] = (
        FittedBudget()
    )
    carrier_mhz: float = Field(2000.0, ge=1, le=100_000)
    path_loss: Annotated[LogDistance | NamedPathLoss, one_of(LogDistance, NamedPathLoss)] = (
        LogDistance()
    )
    shadowing_db: float = Field(8.0, ge=0, le=50)
    shadowing_distance_m: float = Field(50.0, gt=0)
    fading: Annotated[BlockFading | TappedFading, one_of(BlockFading, TappedFading)] = BlockFading()


def report_delay_ms(cell: Cell, channel: Channel) -> int:
    """Rayleigh fading has no memory, so there even a short delay makes a report worthless."""
    if not isinstance(cell.link, LteLink):
        return 0
    if cell.link.cqi_delay_ms is None:
        return _CQI_DELAY_MS if isinstance(channel.fading, TappedFading) else 0
    return cell.link.cqi_delay_ms
