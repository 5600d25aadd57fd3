"""Flags for the readers' options, for any command that reads a file. None means: infer it."""

import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer


def _option(*names: str, help: str, metavar: str | None = None) -> Any:
    return typer.Option(
        *names, help=help, metavar=metavar, show_default=False, rich_help_panel="Reading the file"
    )


Directed = Annotated[
    bool | None, _option("--directed/--undirected", help="By default what the file declares.")
]
Reverse = Annotated[bool, _option("--reverse", help="Turn edges round: a row means a follows b.")]
Columns = Annotated[
    str | None,
    _option(
        metavar="ROLES",
        help="The columns in order, as time,source,target with - to skip one; or by name, as "
        "time=date+clock,source=caller,target=callee.",
    ),
]
Merge = Annotated[
    float | None, _option(metavar="GAP", help="Join a pair's rows within this gap into a contact.")
]
Layout = Annotated[
    str | None, _option(metavar="edges|matrix|choices", help="How a table holds its network.")
]
Header = Annotated[
    bool | None, _option("--header/--no-header", help="Whether the first row names the columns.")
]
Delimiter = Annotated[
    str | None, _option(metavar="MARK", help="One character, or the word tab or space.")
]
Decimal = Annotated[str | None, _option(metavar="MARK", help="The decimal mark: . or ,")]
DayFirst = Annotated[
    bool | None, _option("--dayfirst/--monthfirst", help="The order in a date like 01/02/2024.")
]
Encoding = Annotated[str | None, _option(metavar="NAME", help="An encoding, such as cp1251.")]
Sheet = Annotated[str | None, _option(metavar="NAME", help="The sheet of a workbook.")]
Relation = Annotated[str | None, _option(metavar="NAME", help="One of a graph file's relations.")]
Nodes = Annotated[str | None, _option(metavar="FILE", help="A table with a row for each node.")]
Drop = Annotated[
    list[str] | None, _option(metavar="CONDITION", help="Leave out rows, as with 'rssi < -80'.")
]
Ignore = Annotated[
    list[str] | None, _option(metavar="LABEL", help="A label that stands for no one, such as -1.")
]
Window = Annotated[
    tuple[str, str] | None, _option(metavar="START END", help="When a log's recording ran.")
]
Answers = Annotated[
    str | None, _option(metavar="WORDS", help="Answers from lowest to highest, as no,maybe,yes.")
]


SWITCHES = {
    "directed=True": "--directed",
    "directed=False": "--undirected",
    "reverse=True": "--reverse",
    "header=True": "--header",
    "header=False": "--no-header",
    "dayfirst=True": "--dayfirst",
    "dayfirst=False": "--monthfirst",
}
NAMES = (
    *("directed", "reverse", "columns", "merge", "layout", "header"),
    *("delimiter", "decimal", "dayfirst", "encoding", "sheet"),
    *("relation", "nodes", "drop", "ignore", "window", "answers"),
)


def given(arguments: dict[str, Any]) -> dict[str, Any]:
    """Of a command's arguments, the readers' options that the user set."""
    chosen = {name: arguments[name] for name in NAMES if arguments.get(name) is not None}
    if not chosen.get("reverse", True):
        del chosen["reverse"]
    return {name: value for name, value in chosen.items() if value != []}


def as_flags(message: str) -> str:
    """A reader's message, with the options that it names spelt as on the command line."""

    def by_name(found: re.Match[str]) -> str:
        roles = re.sub(r"\[.*?\]", lambda group: group[0][1:-1].replace(", ", "+"), found[1])
        return "columns=" + shlex.quote(
            re.sub("'(.*?)'", r"\1", roles).replace(": ", "=").replace(", ", ",")
        )

    message = re.sub(r"columns=\{(.*?)\}", by_name, message)
    for keyword, flag in SWITCHES.items():
        message = message.replace(keyword, flag)
    return re.sub(
        rf"(?<![-=,'])\b({'|'.join(NAMES)}|per)=(\.?)", lambda m: f"--{m[1]}{m[2] or ' '}", message
    )


@contextmanager
def errors_as_flags() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(as_flags(str(error))) from None
