"""Holding Ctrl-C until the model is between two events, so that a run can be continued."""

import signal
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any


class HeldInterrupt(threading.local):
    """Inside `with`, Ctrl-C waits for `release` or the end. A second Ctrl-C does not wait."""

    pending = False
    tidy: Callable[[], None] | None = None
    """Called before the handler, which may look at the model or pickle it."""

    _depth = 0
    _handler: Callable[[int, FrameType | None], Any] | None = None

    def __enter__(self) -> None:
        if not self._depth and threading.current_thread() is threading.main_thread():
            handler = signal.getsignal(signal.SIGINT)
            if callable(handler):
                self._handler = handler
                signal.signal(signal.SIGINT, self._hold)
        self._depth += 1

    def __exit__(self, *error: object) -> None:
        self._depth -= 1
        if not self._depth and self._handler:
            signal.signal(signal.SIGINT, self._handler)
            try:
                self.release()
            finally:
                self._handler = None

    def _hold(self, number: int, frame: FrameType | None) -> None:
        if self.pending:
            self.tidy = None  # This may be at any point of the work.
            self.release()
        else:
            self.pending = True

    def release(self) -> None:
        """Let a waiting Ctrl-C take effect now."""
        if self.pending and self._handler:
            self.pending = False
            if self.tidy:
                self.tidy()
            self._handler(signal.SIGINT, None)


held_interrupt = HeldInterrupt()
