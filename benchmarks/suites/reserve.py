"""Reserve capacity, queues and bounds."""

import roadwright
from benchmarks.harness import SHARED, Check, Reach, Row

_ANAHEIM = SHARED / "data/tntp/Anaheim"


def anaheim_reserve() -> Row:
    """Signal every junction that merits it, and toll the 50 roads that are fullest today."""
    today = roadwright.Study(
        network=_ANAHEIM / "Anaheim_net.tntp",
        demand=_ANAHEIM / "Anaheim_trips.tntp",
        assignment={"check": False},
    )
    links = roadwright.assign(today).links
    fullest = links[~links["connector"]].nlargest(50, "saturation")["link_id"].tolist()
    study = today.replace(
        {
            "signals.stages": "auto",
            "signals.split": [0.1, 0.9],
            "tolls.links": fullest,
            "tolls.max": 10,
            "objective.kind": "reserve_capacity",
        }
    )
    result = roadwright.optimize(study)
    summary, objective = result.summary, result.summary["objective"]
    return Row(
        f"{result.value:.6g}",
        f"> {objective['baseline']:.6g}, today's",
        result.value > objective["baseline"] and result.status in ("converged", "optimal"),
        summary["seconds"],
        30,
        f"{result.status}, {summary['evaluations']:,} evaluations, gap {objective['gap']:.2%}",
    )


_CASES = (
    Reach("signal-and-toll/reserve", 2.3635, 1, proved=True),
    Reach("sioux-falls/queues", 92.34, 20),
    Reach("nguyen-dupuis/continuous", 4259.3, 10),
    Reach("nguyen-dupuis/lanes", 4259.77, 10),
)
CHECKS: dict[str, Check] = {check.name: check for check in _CASES}
CHECKS["anaheim/reserve, automatic signals and 50 tolls"] = anaheim_reserve
