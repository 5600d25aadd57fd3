"""An opinion of several coordinates, as plain Python reads it from an agent or gives it to one."""

from typing import Any

import numpy as np

from rtbcm._util import checks
from rtbcm._util.arrays import Floats, read_only


class Point(np.ndarray[Any, Any]):
    """A read-only copy that acts as a number does: `a.opinion += step` assigns a new one.

    A view would change under a rule that had kept it, and a write to a copy would be lost.
    """

    @classmethod
    def of(cls, values: Floats) -> "Point":
        return read_only(values.copy().view(cls))

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(np.ndarray)

    def __setitem__(self, place: Any, value: Any) -> None:
        if not self.flags.writeable:
            raise ValueError(
                "One coordinate of an agent cannot be assigned alone. Write new = "
                "agent.opinion.copy(), change that, and assign it or return it."
            )
        super().__setitem__(place, value)

    def __iadd__(self, other: Any) -> Any:  # type: ignore[misc]
        return super().__iadd__(other) if self.flags.writeable else self + other

    def __isub__(self, other: Any) -> Any:  # type: ignore[misc]
        return super().__isub__(other) if self.flags.writeable else self - other

    def __imul__(self, other: Any) -> Any:  # type: ignore[misc]
        return super().__imul__(other) if self.flags.writeable else self * other

    def __itruediv__(self, other: Any) -> Any:  # type: ignore[misc]
        return super().__itruediv__(other) if self.flags.writeable else self / other


def as_point(name: str, value: object, size: int, largest: float) -> Floats:
    point = checks.numbers(name, value) if np.ndim(value) == 1 else None  # type: ignore[arg-type]
    if point is None or point.size != size or not np.abs(point).max() <= largest:
        limit = " within ±1e100" if largest < np.inf else ""
        raise ValueError(f"{name} must be {size} numbers{limit}, not {checks.brief(value)}.")
    return point
