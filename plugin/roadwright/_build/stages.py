"""The table of stages: which approaches are green together."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from roadwright._build.site import Site
from roadwright_adapters.errors import InputError
from roadwright_adapters.roads import Source
from roadwright_adapters.tables import Table
from roadwright_models.arrays import Floats
from roadwright_models.signals.stages import Stages


@dataclass(frozen=True, eq=False)
class Layout:
    """The stages, with the user's names for them."""

    stages: Stages
    junctions: list[str]
    names: list[str]
    """Each stage's name within its junction."""
    saturation_flow: Floats
    """For every arc."""

    @property
    def keys(self) -> list[tuple[str, str]]:
        """Each stage's junction and name."""
        junctions = [self.junctions[junction] for junction in self.stages.junction]
        return list(zip(junctions, self.names, strict=True))


def read_stages(site: Site, source: Source) -> Layout:
    """Read a table of stages. Numbered stages run in order of number, others as listed."""
    table = site.table(source, ["junction", "stage", "link_id"], ["direction", "to_link", "saturation_flow"])
    junctions, names = table.ids("junction"), table.ids("stage")
    if not junctions:
        raise InputError(site.study._fault("signals.stages", "The table has no rows.", "List the stages."))
    known = len(site.findings.faults)
    arcs = _approaches(site, table, junctions)
    if len(site.findings.faults) > known:
        raise InputError(*site.findings.faults[known:])
    number = {junction: at for at, junction in enumerate(dict.fromkeys(junctions))}
    rows = list(zip(junctions, names, strict=True))
    keys = sorted(
        dict.fromkeys(rows),
        key=lambda key: (number[key[0]], int(key[1]) if key[1].isdecimal() else np.inf),
    )
    stage = {key: at for at, key in enumerate(keys)}
    served = np.unique([(arc, stage[key]) for arc, key in zip(arcs, rows, strict=True)], axis=0)
    serves = csr_array((np.ones(len(served)), tuple(served.T)), shape=(site.network.arcs, len(keys)))
    stages = Stages(np.array([number[junction] for junction, _ in keys], dtype=np.int32), serves)
    return Layout(stages, list(number), [name for _, name in keys], _saturation_flows(site, table, arcs))


def _approaches(site: Site, table: Table, junctions: list[str]) -> list[int]:
    """Return the arc of each row: the direction of its link that enters its junction."""
    head, nodes = site.roads.arcs["b_node"].to_numpy(), site.roads.nodes.index
    links = table.ids("link_id")
    turns = table.ids("to_link", blank=True) if "to_link" in table else [""] * len(links)
    approaches, owner = [], dict[int, str]()
    for at, (junction, link, arcs) in enumerate(zip(junctions, links, site.link_arcs(table), strict=True)):
        # A junction that is no node is a controller's own name, and may span several nodes.
        entering = [arc for arc in arcs if junction not in nodes or head[arc] == junction]
        approaches.append(entering[0] if entering else -1)
        fault = None
        if arcs and not entering:
            fault = "link_id", f"Link {link} does not enter junction {junction}.", "List only approaches."
        elif len(entering) > 1:
            remedy = "Name the junction after its node, or add a direction column."
            fault = "junction", f"Which end of two-way link {link} is {junction}?", remedy
        elif entering and owner.setdefault(entering[0], junction) != junction:
            fault = "link_id", f"Link {link} already ends at {owner[entering[0]]}.", "Keep one junction."
        elif turns[at]:
            fault = "to_link", "Stages for single turns need signal delay.", "Use cycle in place of split."
        if fault:
            site.findings.faults.append(table.fault(at, *fault, (link,)))
    return approaches


def _saturation_flows(site: Site, table: Table, arcs: list[int]) -> Floats:
    flows = site.network.saturation_flow.copy()
    given: dict[int, float] = {}
    for at, flow in enumerate(table.numbers("saturation_flow", default=np.nan, positive=True)):
        if not np.isnan(flow):
            flows[arcs[at]] = flow
            if given.setdefault(arcs[at], flow) != flow:
                message = f"An earlier row gives this approach {given[arcs[at]]:g}."
                raise InputError(table.fault(at, "saturation_flow", message, "Give it one value."))
    return flows
