"""Networks for tests."""

import csv
import tomllib
from pathlib import Path
from typing import Annotated, Literal

from pydantic import model_validator

from ltesim.scenario import cell, devices, schema
from ltesim.scenario.fields import Table, one_of
from ltesim.scenario.network import Network, check_network
from ltesim.scenario.places import Place, Tour
from ltesim.sim.deployment import Deployment
from ltesim.sim.inputs import Inputs
from ltesim.sim.population import population

DATA = Path(__file__).parent / "data" / "network"
MOVES = devices.Standing, devices.Linear, devices.Waypoint, Tour
NS3 = {
    "cell": {"subchannels": 25, "max_power_w": 1},
    "channel": {"budget": "physical", "path_loss": "friis", "carrier_mhz": 2120, "shadowing_db": 0},
}


class NamedPathLoss(Table):
    kind: Literal["friis", "macro", "pico", "uma"]


class Channel(cell.Channel):
    path_loss: Annotated[Table, one_of(cell.LogDistance, NamedPathLoss)] = cell.LogDistance()


class Group(devices.Group):
    place: Place | None = None
    mobility: Annotated[Table, one_of(*MOVES)] = devices.Standing()


class Scenario(schema.Scenario):
    """With the keys of a network."""

    channel: Channel = Channel()
    network: Network | None = None
    devices: list[Group] = [Group()]  # noqa: RUF012

    @model_validator(mode="after")
    def _fits(self):
        check_network(self, self.network)
        return self


def scenario_of(settings):
    return Scenario.model_validate(settings)


def deployed(settings=(), **tables):
    scenario = scenario_of({**dict(settings), **tables})
    return Deployment(scenario, scenario.network, population(scenario), Inputs(scenario))


def bundled(name):
    return tomllib.loads((DATA / f"{name}.toml").read_text())


def rows(name):
    return list(csv.DictReader((DATA / f"{name}.csv").read_text().splitlines()))


def at(*places, **keys):
    """A group with one device at each [x, y]."""
    return {"count": len(places), "place": {"kind": "point", "at_m": list(places)}, **keys}
