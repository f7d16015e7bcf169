"""Signals to a process that supervises others: it passes them on, and waits while the others save."""

from __future__ import annotations

import os
import signal
from contextlib import suppress
from typing import Any, Self

from acsta.parallel.machine import STOP_SIGNALS


class StopSignals:
    def __init__(self) -> None:
        self.received: set[int] = set()
        self._children: set[int] = set()

    def __enter__(self) -> Self:
        self._before = {number: signal.signal(number, self._receive) for number in STOP_SIGNALS}
        return self

    def __exit__(self, *_: Any) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def _receive(self, number: int, _frame: Any) -> None:
        self.received.add(number)
        self._pass_on()

    def _pass_on(self) -> None:
        # Launchers hand SIGUSR1 to their ranks, whereas on SIGTERM some kill them.
        for child in self._children:
            with suppress(ProcessLookupError):
                os.kill(child, signal.SIGUSR1)

    def watch(self, process_id: int) -> None:
        self._children.add(process_id)
        if self.received:
            self._pass_on()

    def forget(self, process_id: int) -> None:
        self._children.discard(process_id)
