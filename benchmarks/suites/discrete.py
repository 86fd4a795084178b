"""New roads, one-way streets and whole lanes."""

import csv
from dataclasses import dataclass
from statistics import median

import roadwright
from benchmarks.harness import SHARED, Check, Reach, Row, case

_SHARES = (25, 50, 75)
_SEEDS = range(5)
# Total time in thousands at each share of all projects' cost. Those for 10 candidates are optima,
# to the digits shown. Those for 20 are the plans published by D. Rey (2020).
_NEW_ROADS = {
    "10-1": (6227.91, 5678.14, 5294.02),
    "10-2": (6509.75, 5756.83, 5088.47),
    "10-3": (6227.91, 5448.39, 5072.77),
    "10-4": (6059.43, 5626.43, 5504.37),
    "10-5": (5900.93, 5358.96, 5111.82),
    "20-1": (5181.5, 4281.9, 3908.9),
    "20-2": (5030.4, 4114.7, 3922.0),
    "20-3": (5237.7, 4308.8, 4040.0),
    "20-4": (5127.1, 4311.1, 3985.7),
    "20-5": (5030.4, 4544.3, 4336.6),
}


@dataclass(frozen=True)
class NewRoads:
    """The check of one set of candidates at one budget."""

    candidates: str
    share: int
    value: float
    seconds: float
    proved: bool
    time_limit: float | None = None

    def __call__(self) -> Row:
        """Optimise with that share of all projects' cost to spend."""
        with (SHARED / f"cases/new-roads/projects-{self.candidates}.csv").open() as file:
            cost = sum(float(row["cost"]) for row in csv.DictReader(file))
        changes = {"constraints.budget": cost * self.share / 100}
        if self.time_limit:
            changes["search.time_limit"] = self.time_limit
        name = f"new-roads/{self.candidates}"
        return Reach(name, self.value, self.seconds, changes, self.proved)()


@dataclass(frozen=True)
class Contest:
    """The check that `auto` beats scatter search and the genetic algorithm at equal evaluations."""

    name: str
    seconds: float

    def __call__(self) -> Row:
        """For each seed, give the other two the evaluations that `auto` takes by default."""
        values: dict[str, list[float]] = {"auto": [], "scatter": [], "genetic": []}
        summaries = []
        for seed in _SEEDS:
            result = roadwright.optimize(case(self.name, {"search.seed": seed}))
            summaries.append(result.summary)
            values["auto"].append(result.value)
            for rival in ("scatter", "genetic"):
                changes = {
                    "search.seed": seed,
                    "search.method": rival,
                    "search.max_evaluations": result.summary["evaluations"],
                    f"search.{rival}.patience": 100_000,
                }
                values[rival].append(roadwright.optimize(case(self.name, changes)).value)
        auto, scatter, genetic = map(median, values.values())
        spreads = ", ".join(f"{key} {min(of):.4f} to {max(of):.4f}" for key, of in values.items())
        return Row(
            f"{auto:.4f}",
            f"> scatter {scatter:.4f}, genetic {genetic:.4f}",
            auto > max(scatter, genetic),
            max(summary["seconds"] for summary in summaries),
            self.seconds,
            f"medians of {len(_SEEDS)} seeds at "
            f"{median(summary['evaluations'] for summary in summaries):,} evaluations; {spreads}",
        )


def _new_roads() -> dict[str, Check]:
    checks: dict[str, Check] = {}
    for candidates, values in _NEW_ROADS.items():
        for share, thousands in zip(_SHARES, values, strict=True):
            name, value = f"new-roads/{candidates}, {share}%", round(1000 * thousands)
            if candidates.startswith("10"):
                checks[name] = NewRoads(candidates, share, value + 5, 2, True)
            else:
                checks[f"{name}, plan"] = NewRoads(candidates, share, value + 50, 10, False)
                checks[f"{name}, proof"] = NewRoads(candidates, share, value + 50, 120, True, 120)
    return checks


CHECKS: dict[str, Check] = {
    **_new_roads(),
    "nguyen-dupuis/lanes": Reach("nguyen-dupuis/lanes", 4259.77, 10),
    "one-way/seven-streets": Reach("one-way/seven-streets", 3.4833, 5, proved=True),
    "one-way/sioux-falls": Contest("one-way/sioux-falls", 30),
    "one-way/friedrichshain": Contest("one-way/friedrichshain", 180),
}
