"""Telling by hashes whether a manifest is of this experiment. `recomputing` checks by doing."""

import json
import os
from collections.abc import Iterator
from pathlib import Path

from rtbcm.experiments.environment import minor, software
from rtbcm.experiments.file_reads import FilesRead, hash_of
from rtbcm.experiments.imports import Imports, changed_parts
from rtbcm.experiments.manifest import Manifest, without_infinities
from rtbcm.experiments.plan import Plan
from rtbcm.experiments.scenario import PRESENTATION_KEYS

MOST_NAMED = 6


def looks_like(manifest: Manifest, plan: Plan) -> bool:
    return not (
        plain_difference(manifest, plan) or changed_files(manifest, plan.files, plan.folder)
    )


def plain_difference(manifest: Manifest, plan: Plan) -> str | None:
    """What differs in the scenario, its inputs or the imports, as far as needs no run to tell."""
    old, new = (without_infinities(each) for each in (manifest["scenario"], plan.config))
    changed = [
        key
        for key in {**old, **new}
        if key not in PRESENTATION_KEYS
        and json.dumps(old.get(key), sort_keys=True) != json.dumps(new.get(key), sort_keys=True)
    ]
    if not changed and [*old["cases"], *old["sweep"]] != [*new["cases"], *new["sweep"]]:
        changed.append("the order of its sweep")
    changed += sorted({name for name, _ in manifest["inputs"].items() ^ plan.inputs.items()})
    sources = changed_sources(manifest, plan.imports)
    within = changed_files(manifest, plan.files, plan.folder) if sources else []
    if "code" not in manifest and any(name.endswith(".py") for name in sources):
        within = ["its own code or that of a module that it imports"]
    return _difference(changed + sources, within)


def code_difference(
    manifest: Manifest, imports: Imports, files: FilesRead, folder: Path
) -> str | None:
    """What differs in the files that the code reads, or in what it reaches.

    Call it after some runs, which show what is read, and what changes of itself.
    """
    if changed := changed_files(manifest, files, folder):
        return _difference(changed, [])
    if new := _newly_read(manifest, files):
        return f"its code now reads {_first_few(new)}, which it did not then"
    imports.note_what_runs_changed()
    if _changed_parts(manifest, imports):
        imports.note_what_loading_changes()
    parts = _changed_parts(manifest, imports)
    return _difference(list(parts), [part for each in parts.values() for part in each])


def changed_sources(manifest: Manifest, imports: Imports) -> list[str]:
    """Imports that only one side has, and edited files. A file may have been renamed."""
    old, is_current = manifest["imports"], "code" in manifest
    new = imports.hashes if is_current else imports.old_hashes
    same_bytecode = minor(manifest["versions"]["python"]) == minor(software()["python"])

    def hash_decides(name: str) -> bool:
        return name.endswith(".py") or (not is_current and same_bytecode)

    return [
        name
        for name in {**old, **new}
        if not (name in old and name in new and not hash_decides(name))
        if not {old.get(name), new.get(name)} - {None} <= set(old.values()) & set(new.values())
    ]


def changed_files(manifest: Manifest, files: FilesRead, folder: Path) -> list[str]:
    return [Path(path).name for path, now in _places(manifest, files, folder).items() if not now]


def _newly_read(manifest: Manifest, files: FilesRead) -> list[str]:
    """Such as an optional file of settings. Names are compared, as the project may have moved."""
    if "files_read" not in manifest:
        return []
    known = {Path(path).name for path in (*manifest["files_read"], *manifest["files_written"])}
    names = {Path(path).name for path in files.opened & files.hashes.keys()}
    return sorted(name for name in names - known if not name.endswith(".py"))


def _places(manifest: Manifest, files: FilesRead, folder: Path) -> dict[str, str | None]:
    """Where each file that the code read now is, or None if it has changed or gone.

    The project may have been moved or copied, so that other paths play the same parts.
    """
    stored, home = manifest.get("files_read", {}), manifest["inputs_folder"]
    newcomers: dict[str, list[str]] = {}
    for path in files.hashes.keys() - stored.keys():
        newcomers.setdefault(Path(path).name, []).append(path)
    renamed = [path for paths in newcomers.values() for path in paths if path.endswith(".py")]

    def candidates(path: Path) -> list[str]:
        if str(path) in files.hashes:
            return [str(path)]
        if path.name in newcomers:
            return newcomers[path.name]
        beside = path
        if path.drive == Path(home).drive:
            beside = Path(os.path.normpath(folder.absolute() / os.path.relpath(path, home)))
        return [str(beside if beside.is_file() else path), *renamed]

    def unchanged(path: str) -> Iterator[str]:
        for each in candidates(Path(path)):
            if (files.hashes.get(each) or hash_of(each)) == stored[path]:
                yield each

    return {path: next(unchanged(path), None) for path in stored if path not in files.written}


def carry_over(manifest: Manifest, plan: Plan) -> None:
    """Add to the plan what the stored runs read and changed, which the check may not have seen."""
    for path, now in _places(manifest, plan.files, plan.folder).items():
        plan.files.hashes.setdefault(now or path, manifest["files_read"][path])
    plan.files.written |= set(manifest.get("files_written", ()))
    for name in manifest.get("code", {}).keys() & plan.imports.unsteady.keys():
        plan.imports.unsteady[name] |= set(manifest["code"][name]["unsteady"])


def can_compare_code(manifest: Manifest, imports: Imports) -> bool:
    return all(_is_comparable(manifest, imports, name) for name in imports.fingerprints)


def _is_comparable(manifest: Manifest, imports: Imports, name: str) -> bool:
    if name not in manifest.get("code", {}):
        return False
    return not changed_parts(manifest["code"][name]["basis"], imports.fingerprints[name].basis)


def _changed_parts(manifest: Manifest, imports: Imports) -> dict[str, list[str]]:
    found = {}
    for name, fingerprint in imports.fingerprints.items():
        if _is_comparable(manifest, imports, name):
            stored = manifest["code"][name]
            changed = changed_parts(stored["parts"], fingerprint.parts)
            if changed := changed - imports.unsteady[name] - set(stored["unsteady"]):
                found[name] = sorted(changed)
    return found


def _difference(changed: list[str], within: list[str]) -> str | None:
    within = [name for name in dict.fromkeys(within) if name not in changed]
    where = f", in {_first_few(within)}" if within else ""
    return f"{_first_few(changed)} differs{where}" if changed else None


def _first_few(names: list[str]) -> str:
    more = len(names) - MOST_NAMED
    return ", ".join(names[:MOST_NAMED]) + f" and {more:,} more" * (more > 0)
