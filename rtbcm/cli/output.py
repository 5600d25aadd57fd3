"""Printing. Users' text is never read as markup."""

import math

from rich import box
from rich.console import Console
from rich.table import Table

console = Console(markup=False, highlight=False, emoji=False)
errors = Console(markup=False, highlight=False, emoji=False, stderr=True)


def say(text: str) -> None:
    console.print(text, soft_wrap=True)


def warn(text: str) -> None:
    errors.print(text, soft_wrap=True)


def print_table(headings: list[str], rows: list[list[str]], worded: int = 1) -> None:
    """The first `worded` columns hold words, and the rest numbers."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for position, heading in enumerate(headings):
        table.add_column(heading, justify="left" if position < worded else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    # In a file there is no edge of the screen to fold at.
    (console if console.is_terminal else Console(width=200, markup=False, emoji=False)).print(table)


def figures(value: float, digits: int = 3) -> str:
    """A number to a few significant figures."""
    if not math.isfinite(value):
        return "-" if math.isnan(value) else str(value)
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e10 else f"{value:.{digits}g}"


def with_error(mean: float, error: float) -> str:
    if not 0 < error < math.inf:
        return figures(mean)
    places = min(max(-math.floor(math.log10(error)) + (f"{error:e}"[0] == "1"), 0), 6)
    return f"{mean:,.{places}f} ± {error:,.{places}f}"
