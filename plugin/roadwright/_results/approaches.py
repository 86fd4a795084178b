"""The table of approaches: how each stop line fares."""

import numpy as np

from roadwright._build.model import Model
from roadwright_models.arrays import Ints


def stop_line_names(model: Model, arcs: Ints) -> dict[str, np.ndarray]:
    """Return the columns that name signalled arcs. `to_link` is blank for a whole approach."""
    network, roads = model.problem.base.network, model.site.roads.arcs
    links = np.append(roads["link_id"].to_numpy(object), "")
    return {
        "link_id": links[network.carrier[arcs]],
        "direction": roads["direction"].to_numpy()[network.carrier[arcs]],
        "to_link": links[network.turn_to[arcs]],
    }
