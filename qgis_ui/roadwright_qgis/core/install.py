"""Installing the engine in an environment of its own, from the wheel inside the plugin."""

from __future__ import annotations

import os
import re
import shutil
import sys
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path

from roadwright_qgis.core.engine import PLUGIN, python_in
from roadwright_qgis.core.process import Event, Process, output_of

OLDEST = (3, 11)

_VERSION = "import sys; print(*sys.version_info[:2])"
_STEP = re.compile(r"(?:Collecting|Processing) (?:\S*[/\\])?([A-Za-z][\w.]*(?:-[A-Za-z][\w.]*)*)")
_CAUSES = {
    r"ensurepip|No module named '?venv": (
        "This Python cannot make environments. On Debian or Ubuntu, install python3-venv."
    ),
    r"No space left|Errno 28": "The disk is full. The engine needs about 1.5 GB.",
    r"CERTIFICATE_VERIFY|SSLError": (
        "The package index's certificate was not trusted. Behind a proxy, set PIP_CERT."
    ),
    r"ConnectionError|ProxyError|ConnectTimeout|ReadTimeout|from versions: none": (
        "The engine's libraries could not be downloaded. Check the network, and behind a proxy "
        "set HTTPS_PROXY."
    ),
    r"No matching distribution|ResolutionImpossible|Failed (to build|building)": (
        "One of the engine's libraries has no release for this Python. Try another version."
    ),
}


def bundled_wheel() -> Path | None:
    """Return the engine's wheel. A plugin run from a clone has none."""
    return next(PLUGIN.glob("roadwright-*.whl"), None)


def pythons() -> list[list[str]]:
    """Return commands that may start a Python: first QGIS's own, which `sys.executable` is not."""
    base = Path(sys.base_prefix)
    own = [
        base / "python.exe",
        base / "bin" / "python3",
        Path(sys.executable).parent / "bin/python3",
    ]
    found = [[str(path)] for path in own if path.is_file()]
    # A program started from the Finder has neither folder on its PATH.
    folders = os.pathsep.join([os.environ.get("PATH", ""), "/opt/homebrew/bin", "/usr/local/bin"])
    for name in ("python3.13", "python3.12", "python3.11", "py -3", "python3", "python"):
        program, *options = name.split()
        if path := shutil.which(program, path=folders):
            found.append([path, *options])
    return found


class Install:
    """The job that fills `home`. It leaves nothing there if it fails."""

    def __init__(self, wheel: Path, home: Path, candidates: Sequence[Sequence[str]]) -> None:
        self._wheel, self._home, self._candidates = wheel, home, candidates
        self._process: Process | None = None
        self._stopped = False

    def events(self) -> Iterator[Event]:
        """Give a `stage` for each step and each library."""
        yield _stage("Looking for a Python")
        versions: list[tuple[int, ...]] = []
        for python in self._candidates:
            said = re.fullmatch(r"(\d+) (\d+)", output_of([*python, "-c", _VERSION]) or "")
            versions += [(int(said[1]), int(said[2]))] if said else []
            if said and versions[-1] >= OLDEST:
                yield from self._install_with(python)
                return
        newest = "the newest here is {}.{}".format(*max(versions)) if versions else "none was found"
        cause = "The engine needs Python {}.{} or later, and {}.".format(*OLDEST, newest)
        yield self._failure(f"{cause} Install one from python.org, and try again.", "")

    def stop(self) -> None:
        """End the installation at once."""
        self._stopped = True
        if self._process is not None:
            self._process.kill()

    def _install_with(self, python: Sequence[str]) -> Iterator[Event]:
        inside = str(python_in(self._home))
        pip = [inside, "-m", "pip", "install", "--no-input", "--disable-pip-version-check"]
        steps = {
            "Making a private environment": [*python, "-m", "venv", "--clear", str(self._home)],
            "Downloading": [*pip, "--prefer-binary", "--retries", "2", str(self._wheel)],
            "Trying the engine": [inside, "-m", "roadwright", "--version"],
        }
        for text, command in steps.items():
            yield _stage(text)
            log = yield from self._step(command)
            if log is not None:
                shutil.rmtree(self._home, ignore_errors=True)
                cancelled = {"event": "cancelled", "text": "Stopped. Nothing was installed."}
                yield cancelled if self._stopped else self._failure(cause_of(log), log)
                return
        yield {"event": "done", "text": "The engine is installed.", "status": "installed"}

    def _step(self, command: Sequence[str]) -> Generator[Event, None, str | None]:
        """Run a command, and return its log if it failed."""
        try:
            self._process = Process(command)
        except OSError as error:
            return str(error)
        if self._stopped:
            self._process.kill()
        for line in self._process.lines():
            if library := _STEP.match(line):
                yield _stage(f"Downloading {library[1]}")
            elif line.startswith("Installing collected"):
                yield _stage(f"Installing {line.count(',') + 1} packages. This takes a few minutes")
        return None if self._process.wait() == 0 else self._process.log

    def _failure(self, cause: str, log: str) -> Event:
        python = "py -3" if os.name == "nt" else "python3"
        text = (
            f"{cause}\nTo install it by hand, run these in a terminal and press Look again:\n"
            f'{python} -m venv "{self._home}"\n'
            f'"{python_in(self._home)}" -m pip install "{self._wheel}"'
        )
        return {"event": "error", "text": text, "log": log}


def cause_of(log: str) -> str:
    """Say why an installation failed."""
    known = (cause for sign, cause in _CAUSES.items() if re.search(sign, log))
    return next(known, f"The installation failed: {log.strip().splitlines()[-1]}")


def _stage(text: str) -> Event:
    return {"event": "stage", "text": text}
