"""Warning of a result that is computed as asked, but is likely not what was meant."""

import sys
import warnings
from types import FrameType


def caution(text: str) -> None:
    """Warn at the user's own line. The text names no one run, so that a sweep says it once."""
    level = 2
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("rtbcm", "mesa"):
        level, frame = level + 1, frame.f_back
    warnings.warn(text, stacklevel=level)
