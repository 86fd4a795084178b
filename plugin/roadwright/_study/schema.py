"""Every section and key of the study file. docs/study.md explains them."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from roadwright._study.values import (
    Count,
    Crs,
    DemandSource,
    Flag,
    Links,
    NetworkSource,
    NonNegative,
    Positive,
    PositiveCount,
    Range,
    Share,
    StagesSource,
    TableSource,
)


class Section(BaseModel):
    """A table of the study, in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Network(Section):
    """`[network]`."""

    source: NetworkSource
    layer: str | None = None
    nodes: TableSource | None = None
    zones: TableSource | None = None
    turns: TableSource | None = None
    time_unit: Literal["s", "min", "h"] = "min"
    length_unit: Literal["m", "km", "ft", "mi"] | None = None
    speed_unit: Literal["km/h", "mph", "m/s"] | None = None
    crs: Crs | None = None
    snap: NonNegative = 0.5
    fields: dict[str, str] = Field(default_factory=dict)
    defaults: dict[str, dict[str, NonNegative]] = Field(default_factory=dict)
    through_zones: Flag | None = None


class Demand(Section):
    """One `[[demand]]`."""

    source: DemandSource
    matrix: str | None = None
    name: str | None = None
    mode: str | None = None
    scale: Positive = 1.0
    pce: Positive = 1.0
    value_of_time: Positive = 1.0
    distance_cost: NonNegative = 0.0


class Assignment(Section):
    """`[assignment]`."""

    model: Literal["deterministic", "logit"] = "deterministic"
    dispersion: Positive | None = None
    queues: Literal["none", "signals", "all"] = "none"
    conflicts: TableSource | None = None
    vdf: Literal["bpr", "bpr2", "conical", "inrets", "akcelik"] = "bpr"
    period: Positive = 3600.0
    gap: Annotated[Positive, Field(ge=1e-14, le=0.1)] | None = None
    engine: Literal["native", "aequilibrae"] = "native"
    check: Flag = True

    @model_validator(mode="after")
    def _logit_has_dispersion(self) -> Self:
        if self.model == "logit" and self.dispersion is None:
            raise ValueError('model = "logit" needs a dispersion')
        return self


class Signals(Section):
    """`[signals]`."""

    stages: StagesSource | None = None
    max_junctions: PositiveCount | None = None
    timings: TableSource | None = None
    split: Range | None = None
    cycle: Range | None = None
    min_green: Positive = 7.0
    intergreen: NonNegative = 5.0
    offsets: Flag = False
    platoon_dispersion: Share | None = None
    groups: TableSource | None = None
    clearances: TableSource | None = None
    optimize: Flag = True

    @model_validator(mode="after")
    def _one_way_of_timing(self) -> Self:
        if self.stages is None and self.groups is None:
            raise ValueError('give stages: a table, or "auto"')
        if self.max_junctions is not None and not isinstance(self.stages, str):
            raise ValueError('max_junctions applies only to stages = "auto"')
        if self.split is not None and self.cycle is not None:
            raise ValueError("give either split or cycle, not both")
        if self.optimize and self.split is None and self.cycle is None:
            raise ValueError("give split = [min, max] or cycle = [min, max], or optimize = false")
        if self.split is not None and self.split[1] > 1:
            raise ValueError("split is a share of the cycle, so its maximum is at most 1")
        if self.split is not None and (self.min_green, self.intergreen) != (7.0, 5.0):
            raise ValueError("min_green and intergreen need cycle, not split")
        if self.cycle is None and self.offsets:
            raise ValueError("offsets need cycle = [min, max]")
        if self.split is not None and self.groups is not None:
            raise ValueError("groups need cycle, not split")
        return self


class Tolls(Section):
    """`[tolls]`."""

    links: Links
    min: NonNegative = 0.0
    max: NonNegative | None = None


class Capacity(Section):
    """`[capacity]`."""

    links: Links
    max: NonNegative | None = None
    step: Positive | None = None
    unit_cost: NonNegative | None = None
    cost_exponent: Positive = 1.0
    relative: Flag = False
    per_length: Flag = False


class Projects(Section):
    """`[projects]`."""

    links: TableSource
    optimize: Flag = True


class Directions(Section):
    """`[directions]`."""

    links: Links
    max_changes: Count | None = None


class Constraints(Section):
    """`[constraints]`."""

    budget: NonNegative | None = None
    max_saturation: Positive | TableSource | None = None
    min_multiplier: Positive | None = None
    storage_factor: Positive | None = None


class Objective(Section):
    """`[objective]`."""

    kind: Literal["total_cost", "reserve_capacity", "performance_index", "pareto"] = "total_cost"
    investment_weight: NonNegative = 1.0
    stop_penalty: NonNegative | None = None
    weights: Annotated[list[Share], Field(min_length=1)] | None = None


class Gradient(Section):
    """`[search.gradient]`."""

    restarts: Count | None = None


class Evolution(Section):
    """`[search.de]`."""

    population: Annotated[Count, Field(ge=4, le=100_000)] | None = None
    mutation: Annotated[Positive, Field(le=2)] = 0.8
    crossover: Share = 0.8
    generations: Count = 200
    tolerance: NonNegative = 1e-6


class Scatter(Section):
    """`[search.scatter]`."""

    population: Annotated[Count, Field(ge=3, le=300)] | None = None
    patience: PositiveCount = 50


class Genetic(Section):
    """`[search.genetic]`."""

    population: Annotated[Count, Field(ge=4, le=100_000)] | None = None
    patience: PositiveCount = 80


class Milp(Section):
    """`[search.milp]`."""

    start: Flag = True
    segments: Annotated[Count, Field(ge=2, le=128)] = 16
    rounds: PositiveCount = 6
    nodes: PositiveCount | None = None


class Search(Section):
    """`[search]`."""

    method: Literal[
        "auto",
        "gradient",
        "feasible_directions",
        "de",
        "scatter",
        "genetic",
        "branch_and_bound",
        "milp",
    ] = "auto"
    time_limit: Positive | None = None
    max_evaluations: PositiveCount | None = None
    seed: Count = 0
    workers: Annotated[PositiveCount, Field(le=1024)] | None = None
    scheduler: str | None = None
    gradient: Gradient = Gradient()
    de: Evolution = Evolution()
    scatter: Scatter = Scatter()
    genetic: Genetic = Genetic()
    milp: Milp = Milp()


class Spec(Section):
    """A whole study."""

    version: Literal[1]
    name: str
    network: Network
    demand: Annotated[list[Demand], Field(min_length=1)]
    assignment: Assignment = Assignment()
    signals: Signals | None = None
    tolls: Tolls | None = None
    capacity: Capacity | None = None
    projects: Projects | None = None
    directions: Directions | None = None
    constraints: Constraints = Constraints()
    objective: Objective = Objective()
    search: Search = Search()

    @property
    def levers(self) -> list[str]:
        """The sections that give the search something to decide."""
        names = ["signals", "tolls", "capacity", "projects", "directions"]
        sections = {name: getattr(self, name) for name in names}
        return [name for name, keys in sections.items() if keys and getattr(keys, "optimize", True)]
