"""Optimise a network that exists only in memory: a toll on Braess's shortcut."""

import pandas as pd

import roadwright

links = pd.DataFrame(
    [
        ("west bridge", "home", "north", 1.0, 100.0, 1.0),
        ("north road", "north", "work", 45.0, 9999.0, 0.0),
        ("south road", "home", "south", 45.0, 9999.0, 0.0),
        ("east bridge", "south", "work", 1.0, 100.0, 1.0),
        ("shortcut", "north", "south", 1.0, 9999.0, 0.0),
    ],
    columns=["link_id", "a_node", "b_node", "free_flow_time", "capacity", "alpha"],
).assign(direction=1, beta=1.0)
trips = pd.DataFrame({"origin": ["home"], "destination": ["work"], "trips": [4000.0]})

study = roadwright.Study(
    name="Braess's paradox", network=links, demand=trips, tolls={"links": ["shortcut"], "max": 60}
)
result = roadwright.optimize(study)
print(result)
print(result.links[["link_id", "toll", "base_flow", "flow"]])
