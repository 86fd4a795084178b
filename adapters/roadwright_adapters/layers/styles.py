"""The named QGIS styles of a result's layers. docs/results.md lists them."""

from collections.abc import Iterator
from itertools import pairwise

import geopandas as gpd
import numpy as np

from roadwright_adapters.layers import palette
from roadwright_adapters.layers.palette import INK, LEVELS, MEASURES, ROAD
from roadwright_adapters.layers.qml import Rule, Stroke, Style, along, band, chevron, line, marker

_MILLIMETRES_A_PIXEL = 0.32
_ROADS = Rule("Road", '"open"', [line(ROAD, 0.15)])
_ARROW = along(chevron(INK, 3), "centralpoint")
_MANY_LINKS, _MANY_SIGNALS = 1000, 20
"""Beyond these, symbols follow the map's scale, so that both a city and a street can be read."""
_SCALE = "coalesce(nullif(@map_scale, 0), 40000)"
_CLOSE = f"{_SCALE} < 12000"
_SHRINK = f"if({_CLOSE}, 1, if({_SCALE} < 40000, 0.55, 0.4))"
_GROW = f"clamp(1, sqrt(40000 / {_SCALE}), 3.5)"


def styles_of(name: str, layer: gpd.GeoDataFrame) -> list[Style]:
    """Return a layer's styles, the default first. Those with nothing to show are left out."""
    match name:
        case "links":
            return [*_traffic_styles(layer), *_measure_styles(layer)]
        case "junctions":
            return [_timings(layer, "Timings", ""), _timings(layer, "Timings today", "base_")]
        case "changes":
            return [_changes(layer)]
        case "problems":
            return [_problems()]
    return []


def _traffic_styles(links: gpd.GeoDataFrame) -> Iterator[Style]:
    # Where a model's entry roads are its connectors, the signals on them tell so.
    roads = links[~links["connector"] | (links["green_share"] < 1)]
    roads = roads if len(roads) else links
    scales = palette.FlowScales.of(roads["base_flow"].to_numpy(), roads["flow"].to_numpy())
    widest = palette.widest_band(len(links)) * _MILLIMETRES_A_PIXEL
    is_road = "TRUE" if roads is links else '(NOT "connector" OR "green_share" < 1)'

    zoom = f" * {_GROW}" if _follows_scale(links, len(links) > _MANY_LINKS) else ""

    def width(amount: str, most: float) -> str:
        return f"max(0.1, {amount} * {widest / (most or 1):.6g}){zoom}"

    def traffic(name: str, prefix: str, width: str, description: str) -> Style:
        used = f'{is_road} AND "{prefix}flow" > {1e-6 * scales.flow:.6g}'
        base = Rule("Road", f'"{prefix}open"', _ROADS.strokes)
        bands = [
            Rule(f"Saturation {level.label}", f"{used} AND {where}", [band(level.colour, width)])
            for level, where in _levels(f"{prefix}saturation")
        ]
        return Style(name, description, [base, *bands])

    said = "flow as width and saturation as colour, each direction on its right."
    yield traffic("Flow", "", width('"flow"', scales.flow), f"The plan's {said}")
    yield traffic("Flow today", "base_", width('"base_flow"', scales.flow), f"Today's {said}")
    even = f"{widest / 3:.2f}"
    yield traffic("Saturation", "", even, "The plan's saturation, at one width.")
    yield traffic("Saturation today", "base_", even, "Today's saturation, at one width.")
    gain, least = '("flow" - "base_flow")', f"{palette.NOTICEABLE * scales.change:.6g}"
    size = width(f"abs{gain}", scales.change)
    less = Rule("Less than today", f"{is_road} AND {gain} < -{least}", [band(palette.LESS, size)])
    more = Rule("More than today", f"{is_road} AND {gain} > {least}", [band(palette.MORE, size)])
    yield Style("Change from today", "The flow gained or lost, as width.", [_ROADS, less, more])


def _measure_styles(links: gpd.GeoDataFrame) -> Iterator[Style]:
    for name, lever, column, label in (
        ("Widenings", "capacity", "added_capacity", "'+' || "),
        ("Tolls", "tolls", "toll", ""),
    ):
        if (most := links[column].max()) > 0:
            where = f'"{column}" > 0'
            stroke = band(MEASURES[lever], f'0.3 + "{column}" * {1.5 / most:.6g}')
            places = int(np.clip(2 - np.floor(np.log10(most)), 0, 9))
            text = f'if({where}, {label}format_number("{column}", {places}), NULL)'
            description = f"The plan's {name.lower()}, as width and as labels."
            yield Style(name, description, [_ROADS, Rule(name, where, [stroke])], text)
    one_way = links["takes_over"].astype("string").fillna("") != ""
    if (~links["base_open"]).any():
        green = MEASURES["projects"]
        built = Rule("Built", '"open" AND NOT "base_open"', [band(green, "1.1")])
        unbuilt = Rule(
            "Not built", 'NOT "open" AND NOT "base_open"', [line(green, 0.2, dashed=True)]
        )
        yield Style("New roads", "The candidates, built or not.", [_ROADS, unbuilt, built])
    if one_way.any():
        where = 'length(to_string("takes_over")) > 0'
        rule = Rule("Made one-way", where, [line(MEASURES["directions"], 0.9), _ARROW])
        yield Style("One-way streets", "Arrows on the streets made one-way.", [_ROADS, rule])


def _timings(junctions: gpd.GeoDataFrame, name: str, prefix: str) -> Style:
    label, factor = f'concat("junction", \': \', "{prefix}timing")', ""
    if _follows_scale(junctions, len(junctions) > _MANY_SIGNALS):
        label, factor = f"if({_CLOSE}, {label}, NULL)", _SHRINK
    ring = marker("circle", INK, 4.6, factor)
    rules = [
        Rule(f"Saturation {level.label}", where, [ring, marker("circle", level.colour, 3, factor)])
        for level, where in _levels(f"{prefix}saturation")
    ]
    description = "Junctions labelled with their timings, coloured by their fullest approach."
    return Style(name, description, rules, label)


def _changes(changes: gpd.GeoDataFrame) -> Style:
    def cased(lever: str, width: float) -> list[Stroke]:
        """Draw a few changes boldly enough to show over the flows, and many finely."""
        if len(changes) > palette.FEW_CHANGES:
            return [line(MEASURES[lever], width / 3)]
        return [line("#ffffff", width + 0.6), line(MEASURES[lever], width)]

    many = (changes["lever"] == "signals").sum() > _MANY_SIGNALS
    factor = _SHRINK if _follows_scale(changes, many) else ""
    strokes = {
        "projects": cased("projects", 1.6),
        "capacity": cased("capacity", 1.6),
        "directions": [*cased("directions", 1.0), _ARROW],
        "tolls": cased("tolls", 0.8),
        # A retiming's lines are the junction's approaches, which end at its stop lines.
        "signals": [along(marker("square", MEASURES["signals"], 2.6, factor), "lastvertex")],
    }
    levers = set(changes["lever"]) or set(strokes)
    rules = [
        Rule(palette.MEASURE_NAMES[lever], f"\"lever\" = '{lever}'", own)
        for lever, own in strokes.items()
        if lever in levers
    ]
    return Style("Measures", "What the plan changes, coloured by lever.", rules)


def _problems() -> Style:
    # A faulty link is often too short to see, so it also gets a marker.
    strokes = [line("#ffffff", 2.2), line(palette.MORE, 1.4)]
    strokes.append(along(marker("diamond", palette.MORE, 4.5), "centralpoint"))
    rule = Rule("Problem", "TRUE", strokes)
    return Style("Problems", "The links that faults name.", [rule], '"link_id"')


def _follows_scale(layer: gpd.GeoDataFrame, crowded: bool) -> bool:
    """Without a reference system, QGIS's scale means nothing."""
    return crowded and layer.crs is not None


def _levels(column: str) -> Iterator[tuple[palette.Level, str]]:
    """Give each class of saturation with the condition that selects it."""
    yield LEVELS[0], f'"{column}" <= {LEVELS[0].upper}'
    for below, level in pairwise(LEVELS):
        top = f' AND "{column}" <= {level.upper}' if np.isfinite(level.upper) else ""
        yield level, f'"{column}" > {below.upper}{top}'
