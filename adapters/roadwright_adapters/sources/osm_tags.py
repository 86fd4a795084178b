"""OpenStreetMap's conventions for lanes and speed limits, in extracts and in exported layers."""

from dataclasses import replace

import numpy as np
import pandas as pd

from roadwright_adapters.roads import NetworkOptions
from roadwright_adapters.sources.directions import is_oneway_field, stated_directions
from roadwright_adapters.sources.draft import Draft
from roadwright_adapters.sources.units import METRES_PER_SECOND, unit_named
from roadwright_adapters.tables.headers import key


def leading_number(tags: pd.Series) -> pd.Series:
    """Return the number that each tag starts with, and NaN for words such as `none`."""
    found = tags.str.extract(r"^[\s\['\"]*([0-9]+(?:\.[0-9]+)?)")[0].astype(float)
    return found.where(found > 0)


def speed_limits(tags: pd.Series, options: NetworkOptions, *, plain: str) -> pd.Series:
    """Return limits in the study's unit of speed. A limit without a unit is in `plain`."""
    wanted = METRES_PER_SECOND[speed_unit(options)]
    unit = np.where(tags.str.contains("mph"), METRES_PER_SECOND["mph"], METRES_PER_SECOND[plain])
    return leading_number(tags) * (unit / wanted)


def speed_unit(options: NetworkOptions) -> str:
    """Return the study's unit of speed, or else OpenStreetMap's."""
    return unit_named(options.speed_unit or "", METRES_PER_SECOND) or "km/h"


def with_osm_conventions(draft: Draft, options: NetworkOptions) -> Draft:
    """Read a layer that has the tags `highway` and `oneway` as OpenStreetMap means them."""
    links = draft.links
    if key(links.header("link_type") or "") != "highway" or not is_oneway_field(links):
        return draft
    columns = {}
    if header := links.header("lanes"):
        lanes = leading_number(pd.Series(links.text("lanes"), dtype="str"))
        columns[header] = lanes / np.where(stated_directions(links) == 0, 2, 1)
    if key(header := links.header("speed") or "") == "maxspeed":
        tags = pd.Series(links.text("speed"), dtype="str")
        columns[header] = speed_limits(tags, options, plain=speed_unit(options))
        draft = replace(draft, speed_unit="km/h")
    return replace(draft, links=replace(links, frame=links.frame.assign(**columns)))
