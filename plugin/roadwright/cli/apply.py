"""The `apply` command."""

from pathlib import Path

import click

from roadwright.cli.job import job
from roadwright.cli.options import PATH, progress_option


@click.command()
@click.argument("result", type=PATH)
@click.option(
    "--scenario", metavar="NAME", help="The new scenario's name.  [default: that of RESULT]"
)
@progress_option
def apply(result: Path, scenario: str | None, progress: str) -> None:
    """Write a plan to a new scenario of its AequilibraE project.

    The base network is left as it is. This needs a Python that can load SpatiaLite.

    \b
    Example:
      roadwright apply plan --scenario cordon_2030
    """
    with job(progress) as display:
        from roadwright import project

        display({"event": "stage", "text": "Writing the scenario"})
        written = project.apply(result, scenario)
        for text in written.warnings:
            display({"event": "warning", "text": text})
        out = str(written.folder)
        display({"event": "done", "text": str(written), "status": "applied", "out": out})
