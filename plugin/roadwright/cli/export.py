"""The `export` command."""

from pathlib import Path

import click

from roadwright.cli.job import job
from roadwright.cli.options import PATH, progress_option

FORMATS = ("gmns",)
"""Each is a module of `roadwright._exports`."""


@click.command()
@click.argument("result", type=PATH)
@click.option(
    "--format", "form", type=click.Choice(FORMATS), required=True, help="The format to write."
)
@click.option("--out", type=PATH, required=True, metavar="DIR", help="The folder to write.")
@progress_option
def export(result: Path, form: str, out: Path, progress: str) -> None:
    """Write a plan's network, signals and demand for other programs.

    The inputs of the plan's study must still be there, unchanged.

    \b
    Example:
      roadwright export plan --format gmns --out plan_gmns
    """
    with job(progress) as display:
        from roadwright import Result, _exports

        display({"event": "stage", "text": "Writing the export"})
        for text in _exports.export(Result.load(result), form, out):
            display({"event": "warning", "text": text})
        text, folder = f"Exported to {out}.", str(out.absolute())
        display({"event": "done", "text": text, "status": "exported", "out": folder})
