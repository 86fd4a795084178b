"""The report on one plan."""

from typing import TYPE_CHECKING, Any

import geopandas as gpd

from roadwright._report import overview, search
from roadwright._report.maps.atlas import Atlas
from roadwright._report.maps.frame import Frame
from roadwright._report.measures import measure_tables, numbered
from roadwright._report.page import render
from roadwright._results import wording

if TYPE_CHECKING:
    from roadwright._results.result import Result


def render_result(result: "Result") -> str:
    """Return the report on one plan."""
    summary, links, changes = result.summary, result.links, numbered(result.changes)
    return render(
        "result.html",
        summary=summary,
        wording=wording,
        tiles=overview.tiles(summary),
        **_maps(result, changes),
        measures=measure_tables(changes),
        figures=overview.figures_table(summary, links),
        busiest=overview.busiest_links(summary, links),
        convergence=search.convergence(summary, result.history),
        facts=search.run_facts(summary, result.study._spec, links),
        inputs=search.inputs_table(summary),
    )


def _maps(result: "Result", changes: gpd.GeoDataFrame) -> dict[str, Any]:
    frame = Frame.around(result.links, changes.geometry)
    if frame is None:
        return {"atlas": None, "maps": []}
    atlas = Atlas(result.links, frame)
    maps = [atlas.traffic("Today", "base_")]
    if len(changes):
        after = "With the plan" if result.summary["plan"]["feasible"] else "The nearest plan"
        measures = atlas.measures(changes, result.tables.get("junctions"))
        maps += [atlas.traffic(after), measures, atlas.difference()]
    return {"atlas": atlas, "maps": maps}
