"""Synthetic demand from the population of zones."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from roadwright._build.network import read_site
from roadwright._study.study import Study
from roadwright_adapters.errors import Findings, InputError
from roadwright_adapters.tables import read_table
from roadwright_models.equilibrium.router import Router
from roadwright_models.gravity import gravity_trips

TRIPS_PER_RESIDENT = 0.12
"""Car trips in the peak hour: a round figure for a middling city, not a survey's."""


def population(network: dict[str, Any]) -> pd.Series | None:
    """Return the residents of each zone, if the source or its zones give any."""
    source = network.get("zones") or Path(network["source"], "project_database.sqlite|zones")
    try:
        table = read_table(source, required=["zone_id", "population"])
        people = pd.Series(
            table.numbers("population", default=0.0, minimum=0.0), table.ids("zone_id")
        )
    except InputError:
        return None
    people = people[people > 0]
    return people if len(people) > 1 else None


def synthetic_demand(network: dict[str, Any], people: pd.Series) -> pd.DataFrame:
    """Return a long table of trips by a gravity model on free-flow times."""
    zones = people.index.to_numpy(object)
    origin, destination = np.nonzero(~np.eye(len(zones), dtype=np.bool_))
    every_pair = {"origin": zones[origin], "destination": zones[destination], "trips": 1.0}
    findings = Findings()
    site = read_site(Study(network=network, demand=pd.DataFrame(every_pair)), findings)
    findings.raise_faults()
    (pairs,) = site.demand
    zone_of = np.zeros(len(site.roads.nodes), dtype=np.intp)
    nodes = [site.roads.zone_nodes.get(zone, zone) for zone in zones]
    zone_of[site.roads.nodes.index.get_indexer(nodes)] = np.arange(len(zones))
    time = np.full((len(zones), len(zones)), np.inf)
    least = Router(site.network, site.demand).least_costs(site.network.free_flow_time)
    time[zone_of[pairs.origin], zone_of[site.node_of[pairs.destination]]] = least
    size = people.to_numpy(float)
    trips = gravity_trips(size, time, TRIPS_PER_RESIDENT * size.sum())[origin, destination]
    table = pd.DataFrame(every_pair).assign(trips=trips.round(4))
    return table[table["trips"] > 0]
