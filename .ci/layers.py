#!/usr/bin/env python3
"""Checks what includes what, against the table of layers in docs/architecture.md, and that no two
headers define a type of one name."""

import collections
import graphlib
import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
INCLUDE = re.compile(r'^\s*#\s*include\s*([<"])([^>"]+)', re.MULTILINE)
TYPE = re.compile(r"^(?:class|struct|enum class) (\w+)(?: final)?(?: :[^;{]*)? {", re.MULTILINE)
PUBLIC = "datacache"
SHARED_BY_ADAPTERS = "adapters/common"
# These are whole in their headers, and give no way into the core.
OPEN_TO_ADAPTERS = {"base/return_if_error.h", "base/sync/mutex.h", "base/sync/wait.h",
                    "base/byte_codec.h", "model/file_version.h"}
MAX_FILES_IN_FOLDER = 32
THIRD_PARTY_IN_PUBLIC = {("datacache/duckdb.h", "duckdb.hpp"),
                         ("datacache/arrow.h", "arrow/filesystem/filesystem.h"),
                         ("datacache/arrow.h", "arrow/io/interfaces.h")}


def rows_of_folders() -> dict[str, int]:
    """0 is the top."""
    page = (ROOT / "docs/architecture.md").read_text()
    cells = re.findall(r"^\| (`[a-z/]+/`.*?) \|", page, re.MULTILINE)
    return {name: row for row, cell in enumerate(cells)
            for name in re.findall(r"`([a-z/]+)/`", cell)}


def fault_of(file: str, included: str, rows: dict[str, int]) -> str | None:
    folder, other = file.rpartition("/")[0], included.rpartition("/")[0]
    if other in (folder, PUBLIC):
        return None
    if folder == PUBLIC:
        return "a public header includes only public ones"
    if folder.startswith("adapters/") and folder.split("/")[:2] != other.split("/")[:2]:
        allowed = other == SHARED_BY_ADAPTERS or included in OPEN_TO_ADAPTERS
        return None if allowed else "an adapter has only the public headers"
    top, other_top = folder.split("/")[0], other.split("/")[0]
    if top != other_top:
        folder, other = top, other_top
    return None if rows[other] > rows[folder] else "that folder is not below"


def repeated_types(files: dict[str, Path]) -> list[str]:
    """Two headers that define one name link without a warning, and then crash."""
    headers = collections.defaultdict(list)
    for file, path in files.items():
        for name in set(TYPE.findall(path.read_text())) if file.endswith(".h") else ():
            headers[name, file.startswith((f"{PUBLIC}/", "cli/"))].append(file)
    return [f"{name} is defined in {' and '.join(sorted(where))}"
            for (name, _), where in headers.items() if len(where) > 1]


def main() -> int:
    rows = rows_of_folders()
    files = {path.relative_to(ROOT / top).as_posix(): path for top in ("include", "src")
             for path in (ROOT / top).rglob("*") if path.suffix in (".h", ".cc")}
    sizes = collections.Counter(file.rpartition("/")[0] for file in files)
    if unlisted := {folder for folder in sizes if not folder.startswith("adapters/")} - {
            PUBLIC, *rows}:
        sys.exit("not in the table of layers: " + ", ".join(sorted(unlisted)))
    faults = [f"{folder}/ has {size} files: split it" for folder, size in sizes.items()
              if size > MAX_FILES_IN_FOLDER]
    faults += repeated_types(files)
    graph: dict[str, list[str]] = {file: [] for file in files}
    for file, path in files.items():
        for bracket, name in INCLUDE.findall(path.read_text()):
            fault = None
            if name in files:
                graph[file].append(name)
                fault = fault_of(file, name, rows)
            elif bracket == '"' and not name.endswith(".pb.h"):
                fault = "write the path from src/ or include/"
            elif file.startswith(f"{PUBLIC}/") and not re.fullmatch(r"[a-z_]+", name):
                fault = None if (file, name) in THIRD_PARTY_IN_PUBLIC else "it is not standard C++"
            if fault:
                faults.append(f"{file} includes {name}: {fault}")
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as cycle:
        faults.append("a cycle: " + " <- ".join(cycle.args[1]))
    for text in faults:
        print(text, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
