"""Turns between links, as pairs of arcs."""

import numpy as np
import pandas as pd

from roadwright_adapters.errors import Findings
from roadwright_adapters.tables import Table
from roadwright_adapters.tables.ids import among
from roadwright_adapters.wording import counted, listed, shortened


def no_turns() -> pd.DataFrame:
    """Return a table of turns with no rows."""
    arcs = np.zeros(0, dtype=np.int32)
    return pd.DataFrame({"from_arc": arcs, "to_arc": arcs, "penalty": np.zeros(0)})


def read_turns(
    table: Table, arcs: pd.DataFrame, left_out: set[str], scale: float, findings: Findings
) -> pd.DataFrame:
    """Return `Roads.turns`. Turns onto or off links that were `left_out` go with them."""
    table.require("from_link", "to_link")
    turns = pd.DataFrame({name: table.id_array(name) for name in ("from_link", "to_link")})
    turns = turns.astype("str").assign(
        node=table.id_array("node_id", blank=True),
        penalty=table.numbers("penalty", default=0, minimum=0, infinite=True) * scale,
        at=np.arange(len(table)),
    )
    wanted = ~among(turns.from_link, left_out) & ~among(turns.to_link, left_out)
    for name in ("from_link", "to_link"):
        unknown = wanted & ~among(turns[name], arcs.link_id)
        ids = turns[name].tolist()
        findings.faults += table.faults(
            unknown,
            name,
            lambda at, ids=ids: f"There is no link '{shortened(ids[at])}'.",  # type: ignore[misc]
            "Use an id from the network.",
        )
        wanted &= ~unknown
    pairs = _arc_pairs(turns[wanted], arcs)
    findings.faults += table.faults(
        wanted & ~np.isin(turns["at"], pairs["at"]),
        "to_link",
        lambda at: f"Link '{turns.to_link[at]}' does not start where '{turns.from_link[at]}' ends.",
        "Check both ids and the links' directions.",
    )
    # A source may list one turn for each of its lanes, and drivers take the cheapest.
    pairs = pairs.groupby(["from_arc", "to_arc"], as_index=False, sort=False).penalty.min()
    _warn_of_traps(table, pairs, arcs, findings)
    pairs = pd.concat([pairs, _onto_new_connectors(pairs, arcs)], ignore_index=True)
    return pairs.astype({"from_arc": np.int32, "to_arc": np.int32})


def _arc_pairs(turns: pd.DataFrame, arcs: pd.DataFrame) -> pd.DataFrame:
    arc = np.arange(len(arcs))
    arriving = pd.DataFrame({"from_link": arcs.link_id, "via": arcs.b_node, "from_arc": arc})
    leaving = pd.DataFrame({"to_link": arcs.link_id, "via": arcs.a_node, "to_arc": arc})
    pairs = turns.merge(arriving, on="from_link").merge(leaving, on=["to_link", "via"])
    return pairs[(pairs.node == "") | (pairs.node == pairs.via)]


def _onto_new_connectors(pairs: pd.DataFrame, arcs: pd.DataFrame) -> pd.DataFrame:
    """Allow the turns that the table could not list, as we made their links."""
    restricted, made = pairs.from_arc.unique(), np.flatnonzero(arcs.row == 0)
    arriving = pd.DataFrame({"from_arc": restricted, "via": arcs.b_node.to_numpy()[restricted]})
    leaving = pd.DataFrame({"to_arc": made, "via": arcs.a_node.to_numpy()[made]})
    return arriving.merge(leaving, on="via")[["from_arc", "to_arc"]].assign(penalty=0.0)


def _warn_of_traps(
    table: Table, pairs: pd.DataFrame, arcs: pd.DataFrame, findings: Findings
) -> None:
    cheapest = pairs.groupby("from_arc").penalty.min()
    trapped = arcs.link_id.iloc[cheapest.index[np.isinf(cheapest)]].unique()
    if len(trapped):
        findings.warnings.append(
            f"{table.label} lists only banned turns for {counted(len(trapped), 'link')} "
            f"({listed(trapped)}). A link that is listed may be left only by its listed turns, "
            "so add the ones that are allowed."
        )
