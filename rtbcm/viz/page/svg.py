"""Axes as SVG text. A frame takes milliseconds, and follows the page's light or dark theme."""

from collections.abc import Iterable
from html import escape

import matplotlib
import numpy as np
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from rtbcm._util.arrays import Floats

WIDTH, HEIGHT = 440, 290
# Without the ends of the map, which vanish on a light or a dark page.
PALETTE = [to_hex(colour) for colour in matplotlib.colormaps["plasma"](np.linspace(0.14, 0.86, 64))]
Limits = tuple[float, float]


def colours(opinions: ArrayLike, limits: Limits) -> list[str]:
    shares = np.clip((np.asarray(opinions) - limits[0]) / (limits[1] - limits[0]), 0, 1)
    return [PALETTE[k] for k in np.rint(shares * (len(PALETTE) - 1)).astype(int)]


def picture(shapes: Iterable[str], width: int = WIDTH) -> str:
    return (
        f'<svg viewBox="0 0 {width} {HEIGHT}" font-size="13" fill="currentColor" '
        f'style="display: block; width: 100%; max-height: 320px">{"".join(shapes)}</svg>'
    )


def text(x: float, y: float, words: str, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {more}>{escape(words)}</text>'


def stroke(path: str, colour: str = "currentColor", more: str = "") -> str:
    return f'<path d="{path}" fill="none" stroke="{colour}" {more}/>'


def round_up(value: float) -> float:
    """The end of an axis that grows in jumps, so that it is still for most frames."""
    power = 10 ** np.floor(np.log10(value))
    return next(step * power for step in (1, 1.5, 2, 3, 4, 6, 8, 10, 15) if step * power >= value)


class Axes:
    def __init__(
        self, x: Limits, y: Limits, left: int = 48, top: int = 10, width: int = WIDTH
    ) -> None:
        self._x, self._y, self._width = x, y, width
        self.left, self.right, self.top, self.bottom = left, width - 16, top, HEIGHT - 42
        self.shapes: list[str] = []

    def x(self, values: ArrayLike) -> Floats:
        return np.interp(np.asarray(values, dtype=float), self._x, (self.left, self.right))

    def y(self, values: ArrayLike) -> Floats:
        return np.interp(np.asarray(values, dtype=float), self._y, (self.bottom, self.top))

    def line(self, xs: ArrayLike, ys: ArrayLike, colour: str, more: str = "") -> None:
        points = np.column_stack([self.x(xs), self.y(ys)])
        points = points[np.isfinite(points).all(axis=1)]
        if points.size:
            path = "M" + "%.1f %.1f " * len(points) % tuple(points.ravel().tolist())
            self.shapes.append(stroke(path, colour, more))

    def finish(self, x_label: str, y_label: str = "", whole_y: bool = False) -> str:
        """The picture. Without a label, the y axis has no ticks either."""
        frame = [stroke(f"M{self.left} {self.top}V{self.bottom}H{self.right}", more='opacity=".5"')]
        for tick in _ticks(self._x):
            x = float(self.x(tick))
            frame.append(stroke(f"M{x:.1f} {self.bottom}v4", more='opacity=".5"'))
            label = f"{tick:.10g}"
            # A long label at the right edge would lose digits.
            frame.append(text(min(x, self._width - 4.2 * len(label)), self.bottom + 17, label))
        frame.append(text((self.left + self.right) / 2, HEIGHT - 8, x_label))
        if y_label:
            for tick in _ticks(self._y, whole_y):
                y = float(self.y(tick))
                frame.append(stroke(f"M{self.left} {y:.1f}H{self.right}", more='opacity=".1"'))
                frame.append(text(self.left - 6, y + 4, f"{tick:g}", "end"))
            middle = (self.top + self.bottom) / 2
            frame.append(text(-middle, 11, y_label, more='transform="rotate(-90)"'))
        return picture([*frame, *self.shapes], width=self._width)


def _ticks(limits: Limits, whole: bool = False) -> list[float]:
    slack = 1e-9 * (limits[1] - limits[0])
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole).tick_values(*limits)
    return [tick + 0.0 for tick in ticks if limits[0] - slack <= tick <= limits[1] + slack]
