"""The study of an open project, run on whichever scenario is active."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from roadwright._study.study import Study
from roadwright_adapters.errors import Fault, InputError

STUDY_FILE = "study.toml"


def project_study(
    project: Any,
    file: str | PathLike[str] | None = None,
    sections: Mapping[str, Any] | None = None,
) -> Study:
    """Return a study file with `sections` laid over it, or the study that they make alone.

    Paths start from the project's folder. Without a file or a `demand`, the file is study.toml.
    """
    root = Path(project.root_scenario.base_path).absolute()
    changes = {**(sections or {}), "network.source": Path(project.project_base_path).absolute()}
    if "demand" in changes:
        demand = changes["demand"]
        classes = demand if isinstance(demand, list | tuple) else [demand]
        changes["demand"] = [one if isinstance(one, dict) else {"source": one} for one in classes]
    if file is not None:
        return Study.load(root / file, changes)
    if "demand" in changes:
        study = Study.__new__(Study)
        study._adopt({"version": 1, "name": root.name}, root, None, {}, changes)
        return study
    if not (root / STUDY_FILE).is_file():
        remedy = (
            "Write one with `roadwright init`, or give the demand and levers yourself, as in "
            "Study(network=project, demand=..., tolls=...)."
        )
        raise InputError(Fault(f"The project has no {STUDY_FILE}.", remedy, str(root)))
    return Study.load(root / STUDY_FILE, changes)
