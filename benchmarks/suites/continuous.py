"""Splits, tolls and continuous widening under total cost."""

import tempfile

from benchmarks.harness import SHARED, Check, Reach, Row, whole_command


def chicago_memory() -> Row:
    """Measure the whole job, with AequilibraE's check and the report."""
    with tempfile.TemporaryDirectory() as out:
        _, peak = whole_command(
            "optimize", str(SHARED / "cases/chicago/capacity.toml"), "--out", out
        )
    return Row(f"{peak:,.0f} MB", "≤ 1,000 MB", peak <= 1000)


_CASES = (
    Reach("signal-and-toll/time", 265.364, 1),
    Reach("sixteen-links/low", 199.626, 3),
    Reach("sixteen-links/high", 522.645, 3),
    Reach("sioux-falls/capacity", 80.7410, 3),
    Reach("sioux-falls/joint", 78.78, 10),
    Reach("chicago/capacity", 17_880_000, 30),
    Reach("chicago/tolls", 17_955_000, 30),
)
CHECKS: dict[str, Check] = {check.name: check for check in _CASES}
CHECKS["chicago/capacity, memory"] = chicago_memory
