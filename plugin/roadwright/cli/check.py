"""The `check` command."""

from pathlib import Path

import click

import roadwright
from roadwright.cli.job import job
from roadwright.cli.options import PATH, load_study, takes_study
from roadwright_adapters.errors import InputError


@click.command()
@takes_study
@click.option(
    "--out", type=PATH, metavar="FILE.gpkg", help="Write the links at fault as a map layer."
)
def check(study: Path, settings: tuple[str, ...], progress: str, out: Path | None) -> None:
    """Validate a study, and list every problem at once.

    \b
    Examples:
      roadwright check study.toml
      roadwright check study.toml --out problems.gpkg
    """
    with job(progress) as display:
        from roadwright._problem_layer import refuse_other_files, write_problems

        loaded = load_study(study, settings)
        if out is not None:
            refuse_other_files(out)
        try:
            warnings = roadwright.check(loaded)
        except InputError as error:
            if out is not None:
                links = write_problems(loaded, error.faults, out)
                text = (
                    f"Links at fault: {links:,}, mapped in {out}."
                    if links
                    else "No fault has a place on the map."
                )
                display({"event": "note", "text": text})
            elif any(fault.link_ids for fault in error.faults):
                display(
                    {
                        "event": "note",
                        "text": "Add --out problems.gpkg to see these links on a map.",
                    }
                )
            raise
        if out is not None and out.exists():
            write_problems(loaded, [], out)  # Mended links must not stay on the map.
        for text in warnings:
            display({"event": "warning", "text": text})
        display({"event": "done", "text": f"{study} is ready to run.", "status": "valid"})
