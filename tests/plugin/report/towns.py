"""Small results to report on, and a way to read a page back."""

import copy
from dataclasses import replace
from functools import cache
from html.parser import HTMLParser

import geopandas as gpd
import pandas as pd
import shapely

import roadwright

HOSTILE = '<script>alert("x")</script> $\\frac{ ]]> --> & 東京'
PLACES = {1: (0, 0), 2: (1000, 600), 3: (1000, -600), 4: (2000, 0), 5: (3000, 0)}
"""In metres: two routes from the west meet at a signal, and go on east."""
UTM = "EPSG:32633"


def town(*, name="Two routes", street="High Street", mapped=True, **sections):
    links = pd.DataFrame(
        {
            "link_id": [1, 2, 3, 4, 5],
            "a_node": [1, 2, 1, 3, 4],
            "b_node": [2, 4, 3, 4, 5],
            "direction": 1,
            "free_flow_time": [2.0, 2.0, 3.0, 3.0, 1.0],
            "capacity": [900.0, 1800.0, 900.0, 1800.0, 3000.0],
            "name": [street, street, "Low Street", "Low Street", ""],
        }
    )
    if mapped:
        ends = zip(links["a_node"], links["b_node"], strict=True)
        lines = gpd.GeoSeries(
            [shapely.LineString([PLACES[a], PLACES[b]]) for a, b in ends], crs=UTM
        )
        links = gpd.GeoDataFrame(links, geometry=lines.translate(500_000, 6_650_000))
    stages = pd.DataFrame({"junction": 4, "stage": [1, 2], "link_id": [2, 4]})
    levers = {
        "signals": {"stages": stages, "split": [0.2, 0.8]},
        "capacity": {"links": [1], "max": 600, "unit_cost": 0.5},
        "assignment": {"check": False},
        "search": {"max_evaluations": 25, "workers": 1},
    }
    trips = pd.DataFrame({"origin": [1], "destination": [5], "trips": [1700.0]})
    return roadwright.Study(network=links, demand=trips, name=name, **(levers | sections))


@cache
def plan():
    return roadwright.optimize(town())


@cache
def timed():
    stages = pd.DataFrame({"junction": 4, "stage": [1, 2], "link_id": [2, 4]})
    timings = stages[["junction", "stage"]].assign(green=[50, 20], cycle=80, offset=60)
    signals = {"stages": stages, "timings": timings, "cycle": [60, 90], "optimize": False}
    return roadwright.assign(town(signals=signals))


def edited(result, **keys):
    """Return the result with keys of its summary changed, or merged into their sections."""
    summary = copy.deepcopy(result.summary)
    for key, value in keys.items():
        merged = isinstance(value, dict) and key in {"objective", "baseline", "plan"}
        summary[key] = summary[key] | value if merged else value
    return replace(result, summary=summary)


class Page(HTMLParser):
    """A report as a browser would take it."""

    def __init__(self, html):
        super().__init__()
        self.elements, self.rows, self._words, self._inside = [], [], [], None
        self.feed(html)
        self.text = " ".join(" ".join(self._words).split())

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))
        if tag == "tr":
            self.rows.append([])
        if tag in {"td", "th"}:
            self.rows[-1].append("")
        if tag in {"td", "th", "style"}:
            self._inside = tag

    def handle_endtag(self, tag):
        if tag == self._inside:
            self._inside = None

    def handle_data(self, data):
        if self._inside in {"td", "th"}:
            self.rows[-1][-1] += data.strip()
        if self._inside != "style":
            self._words.append(data)

    def labelled(self, start):
        """Return the labels of the pictures whose label begins so."""
        labels = (attrs.get("aria-label") or attrs.get("alt") or "" for _, attrs in self.elements)
        return [label for label in labels if label.startswith(start)]

    def row(self, first):
        return next(row for row in self.rows if row[0] == first)
