"""Ways to show events: a progress bar, JSON lines, or the outcome alone."""

import json
import os
import sys
import threading
from typing import Any

import click

Event = dict[str, Any]


class Display:
    """Shows the outcome and any problems, but no progress."""

    def __init__(self) -> None:
        self.stop = threading.Event()

    def __call__(self, event: Event) -> None:
        """Show one event."""
        kind = event["event"]
        if kind in {"warning", "fault", "error", "done"}:
            self.close()
            label = {"done": "", "warning": "Warning: "}.get(kind, "Error: ")
            click.echo(label + _printable(event["text"]), err=kind != "done")

    def close(self) -> None:
        """Clear away anything that is still being drawn."""


class JsonLines(Display):
    """Prints every event as one line of JSON on standard output."""

    def __call__(self, event: Event) -> None:
        """Show one event."""
        try:
            click.echo(json.dumps(event))
        except OSError:
            # The program that was reading has gone, and nobody else can end this one.
            self.stop.set()
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class Bar(Display):
    """Draws a bar with the best value so far on standard error."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

        super().__init__()
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=20),
            TextColumn("{task.fields[best]}"),
            TimeElapsedColumn(),
            console=self._console,
            transient=True,
            disable=not self._console.is_terminal,
        )
        self._task = self._bar.add_task("Starting", total=None, best="")
        self._bar.start()

    def __call__(self, event: Event) -> None:
        """Show one event."""
        match event["event"]:
            case "stage":
                self._bar.remove_task(self._task)
                self._task = self._bar.add_task(event["text"], total=None, best="")
                if self._bar.disable:
                    self._console.print(event["text"])
            case "progress":
                self._bar.update(
                    self._task,
                    description=f"Searching: {event['text']}" if event["text"] else "Searching",
                    total=event["time_limit"],
                    completed=event["seconds"],
                    best=_best(event),
                )
            case "variant":
                self._console.print(
                    f"{event['number']} of {event['count']}: {_printable(event['text'])}"
                )
            case "note":
                self._console.print(event["text"])
            case _:
                super().__call__(event)

    def close(self) -> None:
        """Take the bar down."""
        if not self._bar.disable:
            self._bar.stop()


DISPLAYS = {"bar": Bar, "json": JsonLines, "none": Display}


def _best(event: Event) -> str:
    best, baseline = event["best"], event["baseline"]
    tried = f"{event['evaluations']:,} plans tried"
    if best is None:
        return f"{tried}, no best plan yet"
    return (
        f"best {best:,.7g}" + (f" ({best / baseline - 1:+.2%})" if baseline else "") + f", {tried}"
    )


def _printable(text: str) -> str:
    """Keep a user's text from acting as terminal commands, or failing in a legacy code page."""
    text = "".join(char if char.isprintable() or char == "\n" else " " for char in text)
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "replace").decode(encoding)
