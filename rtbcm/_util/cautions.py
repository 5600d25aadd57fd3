"""Warning of a result that is computed as asked, but is likely not what was meant."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_KEPT: ContextVar[list[str] | None] = ContextVar("kept", default=None)


def caution(text: str) -> None:
    """Warn at the user's own line. The text names no one run, so that a sweep says it once."""
    if (kept := _KEPT.get()) is not None:
        if text not in kept:
            kept.append(text)
        return
    level = 2
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("rtbcm", "mesa"):
        level, frame = level + 1, frame.f_back
    warnings.warn(text, stacklevel=level)


@contextmanager
def cautions_into(kept: list[str]) -> Iterator[None]:
    """Keep this thread's cautions in place of warning. Python's filters are shared by all."""
    token = _KEPT.set(kept)
    try:
        yield
    finally:
        _KEPT.reset(token)
