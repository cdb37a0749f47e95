"""Joins the parts of the extension into the one file that DuckDB loads.

usage: pack.py LOADER BODY OUTPUT OUR_VERSION DUCKDB_VERSION PROCESSOR

The file is the loader, then each carried library after its length, then the length of all those,
and last the 512 bytes by which DuckDB knows an extension. A length takes 8 bytes.
"""

import re
import subprocess
import sys
from pathlib import Path

PLATFORMS = {"x86_64": "linux_amd64", "aarch64": "linux_arm64"}


def abseil_of(library: str) -> list[str]:
    """Debian's static abseil cannot go into a shared object, so its shared one is carried."""
    listing = subprocess.run(["ldd", library], check=True, capture_output=True, text=True).stdout
    return re.findall(r"libabsl\S+ => (/.*) \(0x", listing)


def with_length(data: bytes) -> bytes:
    return len(data).to_bytes(8, "little") + data


def main(loader: str, body: str, output: str, our_version: str, duckdb_version: str,
         processor: str) -> None:
    # A library needs more libraries than any of those that it needs, so this is an order to load.
    libraries = sorted([*abseil_of(body), body], key=lambda library: len(abseil_of(library)))
    carried = b"".join(with_length(Path(library).read_bytes()) for library in libraries)
    fields = ["", "", "", "CPP", f"v{our_version}", f"v{duckdb_version}", PLATFORMS[processor], "4"]
    no_signature = bytes(256)
    footer = b"".join(field.encode().ljust(32, b"\0") for field in fields) + no_signature
    Path(output).unlink(missing_ok=True)  # a running process may have it mapped
    Path(output).write_bytes(
        Path(loader).read_bytes() + carried + len(carried).to_bytes(8, "little") + footer)


if __name__ == "__main__":
    main(*sys.argv[1:])
