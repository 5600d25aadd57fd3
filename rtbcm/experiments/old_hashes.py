"""The hashes of imports as release 0.1.0 stored them. They must never change."""

import hashlib
import inspect
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

from rtbcm.experiments import catalog

LIBRARIES = ("rtbcm", "mesa", "numpy", "scipy", "networkx", "pandas", "builtins", "abc", "typing")
GALLERY = {
    "adaptive_confidence": "2c0c811f01d73d631ae2b2ba339f55a1d87cee972826dce5b731e2d770b2284e",
    "algorithmic_bias": "9e4a776efc95ac490875b50798d429ffaf81a803aa5bcf13a8450cb5eb630d39",
    "bursty_process": "d75369b318a631ccf20e4efdc47a57f5217f99a535b3914644899deffaa777aa",
    "friedkin_johnsen": "20ff7cb82882a030f3499be92ca7eaaf949609647a14af9c12e20d76d98b5a1e",
    "noisy_opinions": "d5e7ea9d068d5861b1b54e13ee2b930f20383694c30394ad21fa9044e9291aab",
    "repulsion": "ad4166122ba80b0c58f0ee1e9af83efac95e6e8c71ccfd746f6c98217a1d3f0c",
    "rewiring": "59ed69e5f56fef7d0472de6914d0eefcff74f5e63f6fedfefb3acecb5d922108",
    "smooth_acceptance": "2c65f6a7b2460aa404b1eced93377df5a03b7e06a270ecb204c2a927db18c0ef",
    "zealots_and_media": "fc55119b12c48a059b09451f75545f380ad1ffae2a5f07693b464e6c05d4c90d",
}
"""An upgrade replaces these files under a user's folders, so each stands for its old self."""


def old_hash(source: Path | type) -> str:
    if isinstance(source, Path):
        content, folders = source.read_bytes(), catalog.of_models()
        for name, digest in GALLERY.items():
            if content == folders[name].with_name("model.py").read_bytes():
                return digest
        return hashlib.sha256(_with_neighbours(source, set())).hexdigest()
    return hashlib.sha256("\0".join(_pieces(source, set())).encode()).hexdigest()


def _with_neighbours(path: Path, seen: set[Path]) -> bytes:
    """The file's code, and that of the files beside it that it imports, and so on."""
    seen.add(path)
    content = path.read_bytes()
    for statement in re.findall(rb"(?m)^\s*(?:from|import)\s+([\w., ]+)", content):
        for name in re.findall(r"\w+", statement.decode()):
            files = [path.with_name(f"{name}.py"), *sorted(path.with_name(name).glob("*.py"))]
            if name != "rtbcm":
                content += b"".join(
                    _with_neighbours(f, seen) for f in files if f.is_file() and f not in seen
                )
    return content


def _names_in(code: CodeType) -> list[str]:
    inner = [name for each in code.co_consts if inspect.iscode(each) for name in _names_in(each)]
    return [*code.co_names, *inner]


def _pieces(value: Any, seen: set[int]) -> Iterator[str]:
    if isinstance(value, int | float | str | bytes | np.generic | None):
        yield repr(value)
    elif isinstance(value, np.ndarray):
        yield hashlib.sha256(repr(value.shape).encode() + value.tobytes()).hexdigest()
    elif isinstance(value, tuple):
        for item in value:
            yield from _pieces(item, seen)
    elif inspect.iscode(value):
        yield from _pieces((value.co_code, value.co_consts, value.co_names), seen)
    elif id(value) not in seen:
        seen.add(id(value))
        yield from _pieces(_contents(value), seen)


def _contents(value: Any) -> tuple[Any, ...]:
    """Lists and dictionaries are left out, as they often change while a program runs."""
    if isinstance(value, property):
        return (value.fget,)
    if callable(value) and hasattr(value, "__wrapped__"):
        return (value.__wrapped__,)
    if str(getattr(value, "__module__", "")).partition(".")[0] in LIBRARIES:
        return ()
    if isinstance(value, type):
        members = sorted((k, v) for k, v in vars(value).items() if k == "__init__" or k[:2] != "__")
        return *members, *value.__bases__
    if not inspect.isfunction(value):
        return ()
    used = [value.__globals__.get(name) for name in _names_in(value.__code__)]
    for cell in value.__closure__ or ():
        with suppress(ValueError):  # It has no value yet.
            used.append(cell.cell_contents)
    defaults = value.__defaults__, tuple((value.__kwdefaults__ or {}).items())
    return value.__code__, defaults, *used
