"""The single-level MILP, from the best known plan and on its own."""

from dataclasses import dataclass

import roadwright
from benchmarks.harness import Check, Row, case

_VALLEY = 0.001
"""How near the MILP's own plan must come to the target, before it is polished."""


@dataclass(frozen=True)
class Solve:
    """The check that the MILP reaches a value, and says how near its own bound is."""

    name: str
    value: float
    seconds: float | None
    start: bool = True

    def __call__(self) -> Row:
        """Optimise the case."""
        changes = {"search.method": "milp", "search.milp.start": self.start}
        result = roadwright.optimize(case(self.name, changes))
        summary, milp = result.summary, result.summary["search"]["milp"]
        rising = summary["objective"]["kind"] == "reserve_capacity"
        short, unpolished = (
            (value / self.value - 1) * (-1 if rising else 1)
            for value in (result.value, milp["exact_value"])
        )
        sound = summary["plan"]["feasible"] and summary["plan"]["relative_gap"] <= 1e-8
        return Row(
            f"{result.value:,.9g}",
            f"{'≥' if rising else '≤'} {self.value:,.9g}",
            sound and short <= 0 and unpolished <= _VALLEY,
            summary["seconds"],
            self.seconds,
            f"linearised {milp['value']:,.7g}, exact {milp['exact_value']:,.7g}, own gap "
            f"{milp['gap']:.3%}, {milp['binaries']:,} binaries, {milp['rounds']} rounds",
        )


_CASES = (
    Solve("signal-and-toll/time", 265.364, 10),
    Solve("signal-and-toll/reserve", 2.3635, 10),
    Solve("signal-and-toll/time", 265.364, 10, start=False),
    Solve("signal-and-toll/reserve", 2.3635, 10, start=False),
    Solve("sixteen-links/high", 522.645, None, start=False),
    Solve("nguyen-dupuis/continuous", 4259.30 * 1.001, 300),
    Solve("nguyen-dupuis/lanes", 4259.768 * 1.001, 300),
)
CHECKS: dict[str, Check] = {
    f"{check.name}, milp{'' if check.start else ' with no starting plan'}": check
    for check in _CASES
}
