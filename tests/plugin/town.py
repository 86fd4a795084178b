"""A small town for the plugin's tests: two roads into a signal, and a bypass."""

import geopandas as gpd
import pandas as pd
from shapely import LineString

import roadwright

PLACES = {1: (0, 1000), 2: (1000, 1000), 3: (1000, 0), 4: (2000, 1000), 5: (1000, 2000)}
STAGES = pd.DataFrame({"junction": 2, "stage": [1, 2], "link_id": [1, 2]})
SIGNALS = {"stages": STAGES, "split": [0.1, 0.9]}
TOLLS = {"links": [4], "max": 5}
CAPACITY = {"links": [3, 4], "max": 600, "unit_cost": 0.5}


def links(**columns):
    table = pd.DataFrame(
        {
            "link_id": [1, 2, 3, 4, 5, 6],
            "a_node": [1, 3, 3, 2, 1, 5],
            "b_node": [2, 2, 4, 4, 5, 4],
            "direction": [1, 1, 1, 0, 1, 1],
            "free_flow_time": [2.0, 2.0, 5.0, 2.0, 3.0, 3.0],
            "capacity": [1800.0, 1800.0, 500.0, 1200.0, 600.0, 600.0],
        }
    )
    lines = [
        LineString([PLACES[a], PLACES[b]]) for a, b in zip(table.a_node, table.b_node, strict=True)
    ]
    return gpd.GeoDataFrame(table.assign(**columns), geometry=lines, crs=32719)


def trips(**columns):
    return pd.DataFrame(
        {"origin": [1, 3, 4], "destination": [4, 4, 2], "trips": [1500.0, 1100.0, 300.0]}
    ).assign(**columns)


def study(**sections):
    given = {"network": links(), "demand": trips(), "assignment": {"check": False}}
    return roadwright.Study(**given | {"search": {"gradient": {"restarts": 0}}} | sections)


def on_disk(folder, text="[tolls]\nlinks = [4]\nmax = 5\n"):
    """Write the town with no coordinates, which keeps its report quick, and return the study."""
    links().drop(columns="geometry").to_csv(folder / "links.csv", index=False)
    trips().to_csv(folder / "trips.csv", index=False)
    STAGES.to_csv(folder / "stages.csv", index=False)
    head = 'version = 1\n[network]\nsource = "links.csv"\n[[demand]]\nsource = "trips.csv"\n'
    (folder / "study.toml").write_text(head + "[assignment]\ncheck = false\n" + text)
    return folder / "study.toml"
