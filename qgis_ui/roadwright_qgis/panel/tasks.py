"""Waiting for the engine without ever blocking QGIS."""

from __future__ import annotations

import queue
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from roadwright_qgis.core.engine import Engine
from roadwright_qgis.core.jobs import crash, not_started
from roadwright_qgis.core.process import Event, Process

Answered = Callable[[Any, list[Event]], None]
"""Takes the answer, which is None after a fault, and the problems."""


class Stream(QObject):
    """Draws events on a thread, and hands them over on QGIS's. The last is `end`.

    The thread touches nothing of Qt's, so it is harmless if the panel goes first.
    """

    def __init__(
        self, parent: QObject, events: Iterator[Event], handle: Callable[[Event], None]
    ) -> None:
        super().__init__(parent)
        self._handle = handle
        self._queue: queue.SimpleQueue[Event] = queue.SimpleQueue()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._drain)
        self._timer.start(40)
        threading.Thread(target=_pump, args=(events, self._queue), daemon=True).start()

    def close(self) -> None:
        """Hand over nothing more."""
        self._timer.stop()
        self.deleteLater()

    def _drain(self) -> None:
        while self._timer.isActive() and not self._queue.empty():
            event = self._queue.get()
            if event["event"] == "end":
                self.close()
            self._handle(event)


def _pump(events: Iterator[Event], into: queue.SimpleQueue[Event]) -> None:
    try:
        for event in events:
            into.put(event)
    except Exception as error:  # noqa: BLE001  # Else the panel would wait for ever.
        into.put({"event": "error", "text": f"{error}", "log": traceback.format_exc()})
    into.put({"event": "end"})


class Service(QObject):
    """The engine's `panel` command, kept running because it takes seconds to start."""

    waiting = pyqtSignal(str)
    """What is being waited for, or nothing."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.engine: Engine | None = None
        self._process: Process | None = None
        self._stream: Stream | None = None
        self._pending: deque[tuple[str, dict[str, Any], Answered]] = deque()

    @property
    def busy(self) -> bool:
        """Whether an answer is awaited."""
        return bool(self._pending)

    def ask(self, doing: str, then: Answered, ask: str, **arguments: Any) -> None:
        """Queue a request. `doing` says what it is to the user."""
        self._pending.append((doing, {"ask": ask, **arguments}, then))
        if len(self._pending) == 1:
            self._send()

    def close(self) -> None:
        """End the process and forget the requests. The next request starts another."""
        if self._process is not None and self._stream is not None:
            self._stream.close()
            self._process.kill()
        self._process = self._stream = None
        self._pending.clear()
        self.waiting.emit("")

    def _send(self) -> None:
        assert self.engine is not None
        doing, request, _ = self._pending[0]
        self.waiting.emit(doing)
        if self._process is None:
            try:
                self._process = Process([*self.engine, "panel"])
            except OSError as error:
                self._answer(None, [not_started(error)])
                return
            self._stream = Stream(self, _replies(self._process), self._hear)
        # A large request would fill the pipe while the engine is still starting.
        threading.Thread(target=self._process.send, args=(request,), daemon=True).start()

    def _hear(self, event: Event) -> None:
        if event["event"] == "reply":
            self._answer(event["answer"], event["problems"])
        elif event["event"] == "error":
            self._process = self._stream = None
            if self._pending:
                self._answer(None, [event])

    def _answer(self, answer: Any, problems: list[Event]) -> None:
        *_, then = self._pending.popleft()
        if self._pending:
            self._send()
        else:
            self.waiting.emit("")
        then(answer, problems)


def _replies(process: Process) -> Iterator[Event]:
    yield from process.events()
    yield crash(process.wait(), process.log)
