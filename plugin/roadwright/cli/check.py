"""The `check` command."""

from pathlib import Path

import click

import roadwright
from roadwright.cli.job import job
from roadwright.cli.options import load_study, takes_study


@click.command()
@takes_study
def check(study: Path, settings: tuple[str, ...], progress: str) -> None:
    """Validate a study, and list every problem at once.

    \b
    Example:
      roadwright check study.toml
    """
    with job(progress) as display:
        for text in roadwright.check(load_study(study, settings)):
            display({"event": "warning", "text": text})
        display({"event": "done", "text": f"{study} is ready to run.", "status": "valid"})
