"""Networks for tests."""

import csv
import tomllib
from pathlib import Path

from ltesim.scenario import loading
from ltesim.scenario.schema import Scenario
from ltesim.sim.inputs import Inputs
from ltesim.sim.places.deployment import Deployment
from ltesim.sim.population import population

DATA = Path(__file__).parent / "data" / "network"
NS3 = {
    "cell": {"subchannels": 25, "max_power_w": 1},
    "channel": {"budget": "physical", "path_loss": "friis", "carrier_mhz": 2120, "shadowing_db": 0},
}


def scenario_of(settings):
    return Scenario.model_validate(settings)


def deployed(settings=(), **tables):
    scenario = scenario_of({**dict(settings), **tables})
    return Deployment(scenario, scenario.network, population(scenario), Inputs(scenario))


def bundled(name):
    return tomllib.loads(loading.bundled()[name].read_text())


def rows(name):
    return list(csv.DictReader((DATA / f"{name}.csv").read_text().splitlines()))


def at(*places, **keys):
    """A group with one device at each [x, y]."""
    return {"count": len(places), "place": {"kind": "point", "at_m": list(places)}, **keys}
