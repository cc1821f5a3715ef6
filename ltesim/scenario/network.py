"""The [network] table. docs/reference/scenarios.md explains each key."""

import re
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ltesim.scenario.cell import Channel
from ltesim.scenario.fields import Table, one_of, problem
from ltesim.scenario.handover import Handovers
from ltesim.scenario.places import Coordinate, HotSpots, Tour

if TYPE_CHECKING:
    from ltesim.scenario.devices import Group
    from ltesim.scenario.schema import Scenario

MOST_CELLS = 600
MOST_LINKS = 250_000
"""Cells x devices."""
SMALL = ("micro", "pico", "femto")
_NETWORK_LOSSES: tuple[str, ...] = ("pico", "uma")

_Tilt = Annotated[float, Field(ge=-90, le=90)]
_Gain = Annotated[float, Field(ge=-50, le=50)]
_Height = Annotated[float, Field(ge=1.5, le=1000)]
_Sectors = Annotated[int, Field(ge=1, le=6)]
_BAND = re.compile(r" *([0-9]{1,6}) *(?:- *([0-9]{1,6}) *)?")


class OmniAntenna(Table):
    kind: Literal["omni"] = "omni"
    gain_dbi: _Gain = 0.0


class SectorAntenna(Table):
    kind: Literal["sector"] = "sector"
    gain_dbi: _Gain = 14.0
    tilt_deg: _Tilt = 15.0
    beamwidth_deg: float = Field(70.0, ge=1, le=360)
    vertical_beamwidth_deg: float = Field(10.0, ge=1, le=360)


class ArrayAntenna(Table):
    kind: Literal["array"] = "array"
    elements: int = Field(10, ge=1, le=64)
    tilt_deg: _Tilt = 12.0


_Antenna = Annotated[
    SectorAntenna | OmniAntenna | ArrayAntenna, one_of(SectorAntenna, OmniAntenna, ArrayAntenna)
]


class Site(Table):
    x_m: Coordinate = 0.0
    y_m: Coordinate = 0.0
    station: Literal["macro", "rrh", "micro", "pico", "femto"] | None = None
    max_power_w: float | None = Field(None, ge=1e-6, le=1e6)
    height_m: _Height | None = None
    sectors: _Sectors = 1
    azimuth_deg: float = Field(0.0, ge=-360, le=360)
    antenna: _Antenna | None = None
    path_loss: Literal["friis", "macro", "pico", "uma"] | None = None
    shadowing_db: float | None = Field(None, ge=0, le=50)
    bias_db: float = Field(0.0, ge=-24, le=24)

    @model_validator(mode="after")
    def _small_cells_are_weaker(self) -> Self:
        if self.station in SMALL and self.max_power_w is None:
            raise problem(f"is needed for a {self.station} site.", "max_power_w")
        return self


def _one_three_or_bands(value: Any) -> Any:
    if type(value) is int and value in (1, 3):
        return value
    if not (isinstance(value, list) and value and all(isinstance(x, str) for x in value)):
        raise problem(f'should be 1, 3 or a list such as ["0-11", "12-23"], not {value!r:.60}.')
    for text in value:
        if not all(band_of(text)):
            raise problem(f'has {text!r:.60}, which should list subchannels as "0-11, 18-23" does.')
    return value


def band_of(text: str) -> list[range]:
    """The runs of subchannels in a text, with an empty one for each that cannot be read."""
    runs = map(_BAND.fullmatch, text.split(","))
    return [range(int(run[1]), int(run[2] or run[1]) + 1) if run else range(0) for run in runs]


class Network(Table):
    layout: Literal["hex"] | None = None
    rings: int = Field(1, ge=0, le=13)
    sectors: _Sectors = 3
    site_distance_m: float = Field(500.0, ge=10, le=1e6)
    wrap_around: bool = True
    height_m: _Height = 32.0
    antenna: _Antenna | None = None
    sites: list[Site] = Field([], max_length=MOST_CELLS)
    reuse: Annotated[int | list[str], BeforeValidator(_one_three_or_bands)] = 1
    shadowing_correlation: float | None = Field(None, ge=0, le=1)
    min_distance_m: float = Field(35.0, ge=0)
    attach_margin_db: float = Field(0.0, ge=0, le=20)
    faded_interferers: int = Field(2, ge=0, le=MOST_CELLS)
    handover: Handovers = Handovers()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in () if hex_sites(self) else ("rings", "sectors"):
            if getattr(self, key) != Network.model_fields[key].default:
                raise problem('needs layout = "hex" to stand beside listed sites.', key)
        if self.min_distance_m > (most_m := self.site_distance_m / 2):
            raise problem(f"should be at most half site_distance_m: {most_m:g}.", "min_distance_m")
        if (cells := cell_count(self)) > MOST_CELLS:
            raise problem(f"has {cells:,} cells, and the limit is {MOST_CELLS}.")
        thirds = self.reuse == 3 or (isinstance(self.reuse, list) and len(self.reuse) == 3)
        if thirds and self.sectors == 1 and wraps(self):
            raise problem(
                "cannot keep three bands apart across the wrap-around of sites with one sector. "
                "Set wrap_around = false.",
                "reuse",
            )
        return self


def hex_sites(network: Network) -> int:
    """How many sites stand in rings. They come before the listed ones."""
    if network.sites and not network.layout:
        return 0
    return 1 + 3 * network.rings * (network.rings + 1)


def wraps(network: Network) -> bool:
    return network.wrap_around and hex_sites(network) > 1


def cell_count(network: Network) -> int:
    return hex_sites(network) * network.sectors + sum(site.sectors for site in network.sites)


def sites_of(network: Network, channel: Channel) -> list[Site]:
    """Every site, with its height, antenna and shadowing filled in. Those in rings stand at 0."""
    ringed = Site(sectors=network.sectors, antenna=network.antenna)
    sites = []
    for site in [ringed] * hex_sites(network) + network.sites:
        usual = (network.antenna or SectorAntenna()) if site.sectors > 1 else OmniAntenna()
        filled = {
            "height_m": network.height_m,
            "antenna": usual,
            "shadowing_db": channel.shadowing_db,
            "path_loss": "pico"
            if site.station in SMALL and channel.path_loss.kind == "macro"
            else None,
        }
        sites.append(
            site.model_copy(update={k: filled[k] for k in filled if getattr(site, k) is None})
        )
    return sites


def is_lone_cell(network: Network, channel: Channel) -> bool:
    """Whether it is just the cell that a scenario has without a network, at any place and power."""
    site = sites_of(network, channel)[0]
    usual = (site.antenna, site.path_loss, site.shadowing_db)
    plain = usual == (OmniAntenna(), None, channel.shadowing_db)
    return plain and cell_count(network) == 1 and channel.path_loss.kind not in _NETWORK_LOSSES


def check_network(scenario: "Scenario", network: Network | None) -> None:
    """Refuse what a scenario's other tables ask of a network that cannot give it, or of none."""
    loss: str = scenario.channel.path_loss.kind
    if network is None and loss in _NETWORK_LOSSES:
        raise problem(f"can be {loss} only in a [network].", "channel.path_loss")
    if network is not None:
        _check_size(scenario, network)
        if loss == "uma" and scenario.channel.budget.kind == "fitted":
            raise problem('should be "physical" under uma path loss.', "channel.budget")
        for site in sites_of(network, scenario.channel):
            own = site.shadowing_db not in (0, Channel.model_fields["shadowing_db"].default)
            if own and (site.path_loss or loss) == "uma":
                key = (
                    "channel"
                    if site.shadowing_db == scenario.channel.shadowing_db
                    else "network.sites"
                )
                raise problem("can only be 0 under uma, which has its own.", f"{key}.shadowing_db")
    for i, group in enumerate(scenario.devices):
        if found := _fault(group, network, scenario.channel):
            raise problem(found[1], f"devices[{i}].{found[0]}")


def _check_size(scenario: "Scenario", network: Network) -> None:
    cells, devices = cell_count(network), sum(group.count for group in scenario.devices)
    if cells * devices > MOST_LINKS:
        raise problem(
            f"has {cells} cells for {devices:,} devices, over the limit of {MOST_LINKS:,} pairs. "
            f"Use fewer cells, or at most {MOST_LINKS // cells:,} devices.",
            "network",
        )
    needed = network.reuse
    if isinstance(needed, list):
        needed = max(run.stop for text in needed for run in band_of(text))
    if needed > (count := scenario.cell.subchannels):
        raise problem(
            f"needs subchannels 0 to {needed - 1}, but cell.subchannels is {count}.",
            "network.reuse",
        )


def _fault(group: "Group", network: Network | None, channel: Channel) -> tuple[str, str] | None:
    """A group's key that cannot be followed, and why."""
    place, toured = group.place, isinstance(group.mobility, Tour)
    if network is None:
        key = "place" if place else "mobility"
        return (key, "gives places on a map, which need a [network].") if place or toured else None
    if group.snr_db is not None or group.snr_trace:
        if toured or not is_lone_cell(network, channel):
            key = "snr_trace" if group.snr_trace else "snr_db"
            return key, "gives no place, which this network needs. Use distance_m or place."
    elif place is None:
        return None
    elif place.cell is not None and place.cell >= (cells := cell_count(network)):
        return "place.cell", f"is {place.cell}, but the network has cells 0 to {cells - 1}."
    elif isinstance(place, HotSpots) and not place.at_m and not network.sites:
        return "place.at_m", "is needed, as there are no listed sites for hot spots to surround."
    elif place.indoor_share:
        losses = {site.path_loss or channel.path_loss.kind for site in sites_of(network, channel)}
        if losses != {"uma"}:
            return "place.indoor_share", "needs uma path loss at every site. Or use extra_loss_db."
    return None
