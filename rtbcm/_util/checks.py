"""Checks of users' arguments. Each error names the value and what would be right."""

import math
import reprlib
from collections.abc import Iterable
from itertools import islice
from numbers import Integral, Real

import numpy as np

from rtbcm._jit.kernels import kernel
from rtbcm._util.arrays import Floats
from rtbcm._util.suggestions import nearest

IN_BATCH_RUN = "In batch_run, put a graph, an array or a dictionary in a list of its own."


def brief(value: object) -> str:
    """A repr short enough for an error message."""
    shortener = reprlib.Repr()
    shortener.maxother = shortener.maxstring = 80
    return shortener.repr(value.item() if isinstance(value, np.generic) else value)


def format_first_few(values: Iterable[object]) -> str:
    """The first few of the values, for an error message."""
    first = [brief(value) for value in islice(values, 4)]
    return ", ".join(first[:3]) + (", ..." if len(first) > 3 else "")


def choice(name: str, value: object, options: Iterable[str]) -> str:
    if not isinstance(value, str) or value not in (options := list(options)):
        raise ValueError(f"{name} cannot be {brief(value)}. {nearest(value, options)}")
    return value


def number(name: str, value: object) -> float:
    if type(value) is float:  # Asking an abstract class is slow.
        return value
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {brief(value)}.")
    return float(value)


def positive(name: str, value: object) -> float:
    if not 0 < (checked := number(name, value)) < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {brief(value)}.")
    return checked


def between(name: str, value: object, low: float, high: float) -> float:
    if not low <= (checked := number(name, value)) <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {brief(value)}.")
    return checked


def whole(name: str, value: object, minimum: int) -> int:
    if isinstance(value, bool) or not isinstance(value, (int, Integral)):
        raise TypeError(f"{name} must be a whole number, not {brief(value)}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {brief(value)}.")
    return int(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, not {brief(value)}.")
    return bool(value)


def numbers(name: str, values: object) -> Floats:
    """A new one-dimensional array of floats."""
    if type(values) is np.ndarray and values.dtype == np.float64 and values.ndim == 1:
        return values.copy()
    try:
        array = np.asarray(values)
        # Text, dates and complex numbers would convert, but not to what was meant.
        if array.dtype.kind not in "biufO" or np.ma.is_masked(values):
            raise TypeError
        if array.dtype == object and any(isinstance(item, str) for item in array.flat):
            raise TypeError
        array = array.astype(np.float64)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a sequence of numbers, not {brief(values)}.") from None
    if array.ndim != 1:
        raise ValueError(f"{name} must be a flat sequence of numbers, not of shape {array.shape}.")
    return array


def non_negative_numbers(name: str, values: object) -> Floats:
    array = numbers(name, values)
    if _count_outside(array, 0.0, math.inf):
        bad = array[~(np.isfinite(array) & (array >= 0))]
        raise ValueError(
            f"{name} must be finite and not negative, but include {format_first_few(bad)}."
        )
    return array


@kernel
def _count_outside(values: Floats, low: float, high: float) -> int:
    count = 0
    for k in range(values.size):
        count += not (values[k] >= low) & (values[k] < high)
    return count


def not_a_class(name: str, value: object) -> None:
    if isinstance(value, type):
        raise TypeError(f"{name} is the class {value.__name__}. Write {value.__name__}(...).")


def instance(name: str, value: object, kind: type, example: str) -> None:
    not_a_class(name, value)
    if not isinstance(value, kind):
        raise TypeError(
            f"{name} must be an instance of {kind.__name__}, such as {example}, not {brief(value)}."
        )
