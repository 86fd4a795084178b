"""Every key of the study file, as the panel shows it. The forms are made from this table."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

PATH_KINDS = ("network", "matrix", "file", "limit", "links", "table", "stages")


@dataclass(frozen=True)
class Key:
    """One row of a form."""

    name: str
    """Dotted. Those of `demand` stand for each class."""
    label: str
    kind: str
    tip: str
    default: Any = None
    """What the engine takes if the key is absent."""
    hint: str = ""
    """What absence means, where there is no default."""
    choices: Mapping[Any, str] = field(default_factory=dict)
    when: tuple[str, tuple[Any, ...]] | None = None
    """Shown only while another key has one of these values (`...`: any), or it is set itself."""
    more: bool = False
    """Folded away under "More"."""


@dataclass(frozen=True)
class Columns:
    """The columns of a table that is edited in the panel."""

    ids: tuple[str, ...]
    numbers: tuple[str, ...] = ()


TABLES = {
    "signals.stages": Columns(
        ("junction", "stage", "link_id", "direction", "to_link"),
        ("saturation_flow", "min_green", "intergreen"),
    ),
    "tolls.links": Columns(("link_id", "direction", "group"), ("min", "max")),
    "capacity.links": Columns(
        ("link_id", "direction", "group"), ("max", "unit_cost", "step", "cost_exponent")
    ),
    "projects.links": Columns(("project", "link_id", "direction"), ("cost",)),
    "directions.links": Columns(("link_id", "direction", "group")),
}
LEVERS = {
    "signals": ("Signal timings", {"stages": "auto", "split": [0.2, 0.8]}),
    "tolls": ("Tolls", {}),
    "capacity": ("Widenings", {}),
    "projects": ("New roads", {}),
    "directions": ("One-way streets", {}),
}
"""Each lever's title, and the keys that it starts with."""
LINK_FIELDS = (
    *("link_id", "a_node", "b_node", "direction", "free_flow_time", "capacity", "speed", "length"),
    *("lanes", "lane_capacity", "alpha", "beta", "toll", "link_type", "name", "modes"),
)
TYPE_DEFAULTS = ("speed", "lanes", "lane_capacity", "capacity", "alpha", "beta")


def _same(*values: str) -> dict[str, str]:
    return {value: value for value in values}


_EITHER = "here, or in the table"
_CYCLE = ("signals.cycle", (...,))
_DE, _SCATTER, _GENETIC = (("search.method", (name,)) for name in ("de", "scatter", "genetic"))
_MILP = ("search.method", ("milp",))
_OBJECTIVES = {
    "total_cost": "Least total cost",
    "reserve_capacity": "Most reserve capacity",
    "performance_index": "Least delay and stops",
    "pareto": "Pareto front of capacity and delay",
}
_METHODS = {
    "auto": "Automatic",
    "gradient": "Gradient",
    "feasible_directions": "Feasible directions",
    "de": "Differential evolution",
    "scatter": "Scatter search",
    "genetic": "Genetic algorithm",
    "branch_and_bound": "Branch and bound",
    "milp": "Mixed-integer programme",
}

# fmt: off
KEYS = (
    Key("network.source", "Source", "network",
        "An AequilibraE project, a layer of lines, a GMNS folder, or a TNTP, OSM or table file."),
    Key("network.time_unit", "Time unit", "choice", "Of the network's times, and of the results.",
        "min", choices={"s": "Seconds", "min": "Minutes", "h": "Hours"}),
    Key("network.zones", "Zones", "file", "Points or polygons with a zone_id.",
        hint="the source's own"),
    Key("network.fields", "Fields", "fields", "Which column holds what."),
    Key("network.layer", "Layer", "text", "Chooses among several layers of lines.", more=True),
    Key("network.nodes", "Nodes", "file", "A table or layer with a node_id.", more=True),
    Key("network.turns", "Turns", "file", "A table of from_link, to_link and penalty.", more=True),
    Key("network.length_unit", "Length unit", "choice", "Of the length field.",
        hint="Recognised", choices=_same("m", "km", "ft", "mi"), more=True),
    Key("network.speed_unit", "Speed unit", "choice", "Of the speed field.",
        hint="Recognised", choices=_same("km/h", "mph", "m/s"), more=True),
    Key("network.crs", "CRS", "text", "For a source that states none, such as EPSG:32633.",
        hint="the source's own", more=True),
    Key("network.snap", "Snap (m)", "number", "Ends of lines this close share a node.", 0.5,
        more=True),
    Key("network.through_zones", "Through zones", "choice", "Whether routes may cross zones.",
        hint="As the source says", choices={True: "Allowed", False: "Not allowed"}, more=True),
    Key("network.defaults", "Defaults by link type", "defaults",
        "Fill the gaps in the network's fields. The type * stands for all.", more=True),

    Key("demand.source", "Trips", "matrix",
        "A matrix of the project, an OMX, AEM or TNTP file, or a long or square table."),
    Key("demand.matrix", "Matrix", "text", "The core or column, where there are several.",
        hint="the only one"),
    Key("demand.scale", "Scale", "number", "Multiplies every trip.", 1),
    Key("demand.value_of_time", "Value of time", "number", "Money for one unit of time.", 1),
    Key("demand.name", "Class name", "text", "Names its flows in the result.", more=True),
    Key("demand.mode", "Mode", "text", "AequilibraE's letter for it.", hint="c", more=True),
    Key("demand.pce", "Car equivalents", "number", "The road space of one vehicle.", 1, more=True),
    Key("demand.distance_cost", "Distance cost", "number", "Money for one unit of length.", 0,
        more=True),

    Key("signals.stages", "Stages", "stages", "Which approaches are green together."),
    Key("signals.max_junctions", "Most junctions", "count", "The busiest are taken.", hint="all",
        when=("signals.stages", ("auto",))),
    Key("signals.split", "Green share", "range",
        "The least and most of the cycle for a stage. Give this or a cycle."),
    Key("signals.cycle", "or cycle (s)", "range",
        "The shortest and longest cycle, for timings in seconds with signal delay."),
    Key("signals.min_green", "Least green (s)", "number", "For each stage.", 7, when=_CYCLE),
    Key("signals.intergreen", "Intergreen (s)", "number", "Between stages.", 5, when=_CYCLE),
    Key("signals.offsets", "Coordinate offsets", "flag", "Make green waves.", False, when=_CYCLE),
    Key("signals.platoon_dispersion", "Platoon dispersion", "number", "Robertson's factor.",
        hint="0.35", when=_CYCLE, more=True),
    Key("signals.timings", "Today's timings", "file", "A table of junction, stage and green.",
        hint="equal shares", more=True),
    Key("signals.groups", "Signal groups", "file", "A table, in place of stages.", more=True),
    Key("signals.clearances", "Clearances", "file", "Seconds between conflicting groups.",
        more=True),
    Key("signals.optimize", "Optimise the timings", "flag", "Untick to hold today's.", True,
        more=True),

    Key("tolls.links", "Links", "links", "Rows of one group share a price, as a cordon does."),
    Key("tolls.min", "Least toll", "number", "Where the table gives none.", 0),
    Key("tolls.max", "Most toll", "number", "Where the table gives none.", hint=_EITHER),

    Key("capacity.links", "Links", "links", "Rows of one group are widened together."),
    Key("capacity.max", "Most added", "number", "Capacity, where the table gives none.",
        hint=_EITHER),
    Key("capacity.unit_cost", "Unit cost", "number", "The cost of one unit of added capacity.",
        hint=_EITHER),
    Key("capacity.step", "Step", "number", "Add whole multiples of this, such as a lane.",
        hint="any amount", more=True),
    Key("capacity.cost_exponent", "Cost power", "number", "Cost rises by this power.", 1,
        more=True),
    Key("capacity.relative", "Additions are shares of today's", "flag",
        "So 0.5 is half as much again.", False, more=True),
    Key("capacity.per_length", "Cost is per unit of length", "flag",
        "In the network's unit of length.", False, more=True),

    Key("projects.links", "Links", "table",
        "They are in the network, closed until built. A project's costs add up."),
    Key("projects.optimize", "Choose which to build", "flag", "Untick to keep all closed.", True,
        more=True),

    Key("directions.links", "Links", "links", "Two-way streets. A group changes as a whole."),
    Key("directions.max_changes", "Most changes", "count", "Streets made one-way.", hint="any"),

    Key("objective.kind", "Aim", "choice", "What makes one plan better than another.",
        "total_cost", choices=_OBJECTIVES),
    Key("objective.investment_weight", "Investment weight", "number",
        "The travel time that one unit of money is worth. With 0, only the budget limits it.", 1),
    Key("objective.weights", "Weights", "numbers", "Shares from 0 to 1, with spaces between.",
        hint="evenly spread", when=("objective.kind", ("pareto",))),
    Key("constraints.budget", "Budget", "number", "The most to invest.", hint="no limit"),
    Key("constraints.max_saturation", "Most saturation", "limit",
        "Flow over capacity, such as 0.9, or a table by link. For reserve capacity it is 1.",
        hint="no limit"),
    Key("objective.stop_penalty", "Stop penalty (s)", "number", "The delay that a stop is worth.",
        hint="4", more=True),
    Key("constraints.min_multiplier", "Least multiplier", "number",
        "The plan must carry this many times today's demand.", hint="none", more=True),
    Key("constraints.storage_factor", "Storage factor", "number",
        "Limits each queue to this many times its link's capacity.", hint="none", more=True),

    Key("name", "Title", "text", "Heads the report.", hint="the file's name"),
    Key("search.time_limit", "Time limit (s)", "number", "Of the search.", hint="until it settles"),
    Key("assignment.model", "Route choice", "choice", "How drivers choose.", "deterministic",
        choices={"deterministic": "Deterministic", "logit": "Logit"}),
    Key("assignment.dispersion", "Dispersion", "number", "Per unit of time.", hint="needed",
        when=("assignment.model", ("logit",))),
    Key("assignment.queues", "Queues", "choice", "Where flow is held to capacity.", "none",
        choices={"none": "None", "signals": "At signals", "all": "On all links"}, more=True),
    Key("assignment.conflicts", "Conflicts", "file", "Who gives way to whom.", more=True),
    Key("assignment.vdf", "Delay function", "choice", "Time as flow rises.", "bpr", more=True,
        choices={"bpr": "BPR", "bpr2": "BPR2", "conical": "Conical", "inrets": "INRETS",
                 "akcelik": "Akcelik"}),
    Key("assignment.period", "Period (s)", "number", "That the demand covers.", 3600, more=True),
    Key("assignment.gap", "Relative gap", "number", "Of each reported equilibrium.",
        hint="automatic", more=True),
    Key("assignment.engine", "Solver", "choice", "What assigns during the search.", "native",
        choices={"native": "Roadwright", "aequilibrae": "AequilibraE"}, more=True),
    Key("assignment.check", "Confirm with AequilibraE", "flag", "Assign the plan a second time.",
        True, more=True),
    Key("search.method", "Method", "choice", "Of the search.", "auto", choices=_METHODS,
        more=True),
    Key("search.gradient.restarts", "Restarts", "count", "Further starting points.",
        hint="automatic", when=("search.method", ("gradient",)), more=True),
    Key("search.de.population", "Population", "count", "Plans in a generation.", hint="automatic",
        when=_DE, more=True),
    Key("search.de.mutation", "Mutation", "number", "From 0 to 2.", 0.8, when=_DE, more=True),
    Key("search.de.crossover", "Crossover", "number", "From 0 to 1.", 0.8, when=_DE, more=True),
    Key("search.de.generations", "Generations", "count", "The most.", 200, when=_DE, more=True),
    Key("search.de.tolerance", "Tolerance", "number", "The spread at which it stops.", 1e-6,
        when=_DE, more=True),
    Key("search.scatter.population", "Population", "count", "Plans that are combined.",
        hint="automatic", when=_SCATTER, more=True),
    Key("search.scatter.patience", "Patience", "count", "Generations with no gain before it stops.",
        50, when=_SCATTER, more=True),
    Key("search.genetic.population", "Population", "count", "Plans in a generation.",
        hint="automatic", when=_GENETIC, more=True),
    Key("search.genetic.patience", "Patience", "count", "Generations with no gain before it stops.",
        80, when=_GENETIC, more=True),
    Key("search.milp.start", "Start from the automatic plan", "flag", "It prunes the search.", True,
        when=_MILP, more=True),
    Key("search.milp.segments", "Segments", "count", "Along each link's saturation.", 16,
        when=_MILP, more=True),
    Key("search.milp.rounds", "Rounds", "count", "The most refinements.", 6, when=_MILP, more=True),
    Key("search.milp.nodes", "Nodes", "count", "Of the tree, in each round.", hint="automatic",
        when=_MILP, more=True),
    Key("search.max_evaluations", "Most plans tried", "count", "Ends the search.",
        hint="no limit", more=True),
    Key("search.seed", "Seed", "count", "The same seed gives the same plan.", 0, more=True),
    Key("search.workers", "Cores", "count", "How many to use.", hint="all", more=True),
    Key("search.scheduler", "Dask scheduler", "text", "Its address.", hint="none", more=True),
)
# fmt: on
BY_NAME = {key.name: key for key in KEYS}


def keys_of(*sections: str) -> list[Key]:
    """Return the keys of some sections, in the table's order."""
    return [key for key in KEYS if key.name.partition(".")[0] in sections]


def label_of(name: str) -> str | None:
    """Return a dotted key as the panel calls it, if it is one."""
    key = BY_NAME.get(re.sub(r"^demand\.\d+\.", "demand.", name))
    if key is None or "." not in name:
        return None
    section = name.partition(".")[0]
    title = LEVERS[section][0] if section in LEVERS else section.capitalize()
    return f"{title} › {key.label.removeprefix('or ')}"
