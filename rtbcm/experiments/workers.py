"""Sending an experiment to other processes, so that they run the same code as this one."""

import pickle
import threading
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from rtbcm.experiments.batches import Batch, Job, run_batch
from rtbcm.experiments.environment import minor, software, versions
from rtbcm.experiments.fingerprints import Fingerprint
from rtbcm.experiments.imports import Imports
from rtbcm.experiments.run_warnings import gathering
from rtbcm.experiments.user_modules import UserModules


@dataclass(frozen=True)
class Work:
    """The jobs by their set-ups' numbers, and the user's code that they need."""

    jobs: dict[int, Job]
    modules: UserModules
    classes: list[type]
    watch_files: bool

    @classmethod
    def of(cls, jobs: dict[int, Job], imports: Imports) -> "Work":
        return cls(jobs, imports.modules, imports.classes, bool(imports.classes))

    def run(self, batch: Batch) -> bytes:
        with self.modules.active():
            return run_batch(self.jobs[batch.setup], batch.replicates, self.watch_files).to_bytes()


class Attribute(NamedTuple):
    """A global of a user's module, or a member of a class in one, as this process has it."""

    module: str
    cls: str | None
    name: str
    hash: str
    pickled: bytes | None


_PACKED: dict[str, bytes] = {}
_UNPACKED: dict[str, Work] = {}
_ONE_AT_A_TIME = threading.Lock()
"""Warning filters and modules belong to the whole process, and a Dask worker may have threads."""


def pack(work: Work) -> bytes:
    """Modules go as their source, with their values, which may have been set since they loaded."""
    with work.modules.active():
        reached = Fingerprint(work.classes)
        attributes = [_attribute(owner, name) for owner, name in reached.attributes]
        sent = UserModules()
        sent.follow(
            ({each.module for each in attributes} | reached.imported) - {*work.modules.sources}
        )
        content = cloudpickle.dumps((work.jobs, work.watch_files))
    return pickle.dumps((sent.sources | work.modules.sources, attributes, content))


def _attribute(owner: Any, name: str) -> Attribute:
    value, pickled = vars(owner)[name], None
    with suppress(Exception):  # Then the worker's own must do, if it is the same.
        pickled = cloudpickle.dumps(value)
    if isinstance(owner, ModuleType):
        return Attribute(owner.__name__, None, name, _hash(value), pickled)
    return Attribute(owner.__module__, owner.__name__, name, _hash(value), pickled)


def _hash(value: object) -> str:
    return Fingerprint().hash(value)


def _unpack(packed: bytes) -> Work:
    sources, attributes, content = pickle.loads(packed)
    modules = UserModules(sources)
    with modules.active(), gathering():  # The parent has shown what importing them warns of.
        for attribute in attributes:
            _match(attribute)
        jobs, watch_files = pickle.loads(content)
    return Work(jobs, modules, [], watch_files)


def _match(attribute: Attribute) -> None:
    """Take the parent's value. A function pickles by name, so it can only be checked."""
    module = import_module(attribute.module)
    with suppress(AttributeError, TypeError):
        owner = getattr(module, attribute.cls) if attribute.cls else module
        own = vars(owner).get(attribute.name)
        if attribute.name in vars(owner) and _hash(own) == attribute.hash:
            return
        if attribute.pickled is not None:
            value = pickle.loads(attribute.pickled)
            if not callable(value) or _hash(value) == attribute.hash:
                setattr(owner, attribute.name, value)
                return
    name = ".".join(filter(None, attribute[:3]))
    raise ValueError(
        f"A worker's {name} differs from this process's. If {attribute.module} was edited after "
        "it was imported, reload it or start Python again. If it is installed, install the same "
        "version for the workers."
    )


def deliver(key: str, packed: bytes) -> None:
    _PACKED[key] = packed


def share(key: str, work: Work) -> None:
    """For workers that are threads of this process. Unpickling a class here would rewrite it."""
    _UNPACKED[key] = work


def forget(key: str) -> None:
    _PACKED.pop(key, None)
    _UNPACKED.pop(key, None)


def run_in_worker(key: str, batch: Batch, expected: dict[str, str]) -> bytes:
    with _ONE_AT_A_TIME:
        if key not in _UNPACKED:
            _require_same_software(expected)
            _UNPACKED[key] = _unpack(_PACKED[key])
        return _UNPACKED[key].run(batch)


def require_same_python(who: str, found: dict[str, str], expected: dict[str, str]) -> None:
    if minor(found["python"]) != minor(expected["python"]):
        raise ValueError(
            f"{who} has Python {minor(found['python'])}, and cannot run code from this program's "
            f"Python {minor(expected['python'])}. Start every worker with the same Python."
        )


def _require_same_software(expected: dict[str, str]) -> None:
    require_same_python("A worker", software(), expected)
    for name, found in versions().items():
        if found != expected[name]:
            raise ValueError(
                f"A worker has {name} {found}, so its numbers could differ. "
                f"Install {name} {expected[name]} there."
            )
