#!/usr/bin/env python3
"""Lists the public names that tests/compatibility does not use, as Clang sees it.

usage: unused_api.py [option of the compiler]...
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
SCOPES = {"NamespaceDecl", "CXXRecordDecl", "EnumDecl", "ClassTemplateDecl", "FunctionTemplateDecl",
          "ClassTemplateSpecializationDecl"}
NAMED = {"FunctionDecl", "CXXMethodDecl", "CXXConstructorDecl", "CXXConversionDecl", "FieldDecl",
         "EnumConstantDecl", "VarDecl", "TypeAliasDecl"}

Node = dict[str, Any]


def public_names(scope: Node, path: str) -> Iterator[tuple[str, bool]]:
    """Each with whether it is used. An overload is a name of its own, by its place in the file."""
    is_public = scope.get("tagUsed") != "class"
    for node in scope.get("inner", []):
        kind, name = node["kind"], node.get("name", "")
        if kind == "AccessSpecDecl":
            is_public = node["access"] == "public"
        if not is_public or node.get("isImplicit") or node.get("explicitlyDeleted"):
            continue
        if kind in SCOPES and name != "internal" and not name.removeprefix("v").isdigit():
            yield from public_names(node, path if name in path.split("::") else f"{path}::{name}")
        elif kind in NAMED:
            label = f"{path}::{name.split('<')[0]} at byte {node['loc'].get('offset')}"
            yield label, bool(node.get("isUsed") or node.get("isReferenced"))


def main(options: list[str]) -> int:
    sources = [*ROOT.glob("include/datacache/*.h"), *ROOT.glob("tests/compatibility/v*/*.cc")]
    dump = subprocess.run(
        ["clang++-19", "-std=c++20", "-fsyntax-only", "-w", f"-I{ROOT}/include", '-DSTORED_V1=""',
         "-Xclang", "-ast-dump=json", "-Xclang", "-ast-dump-filter=datacache", *options,
         "-xc++", "-"],
        input="".join(f'#include "{source}"\n' for source in sources),
        stdout=subprocess.PIPE, text=True, check=True).stdout
    used: dict[str, bool] = {}
    for text in dump.split("\n}\n")[:-1]:
        for name, is_used in public_names(json.loads(text + "}"), "datacache"):
            used[name] = used.get(name, False) or is_used
    unused = [name for name, is_used in used.items() if not is_used]
    print(*unused, f"tests/compatibility leaves out {len(unused)} of {len(used)} names", sep="\n")
    return 1 if unused or not used else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
